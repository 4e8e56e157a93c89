package notice

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/background"
)

const (
	// Deadline is how long the mail server has for one mail.
	Deadline = 20 * time.Second
	// lastChance lets a mail that is nearly through finish at a shutdown, so that it is not sent again.
	lastChance = 2 * time.Second
	// maxOpen bounds the connections that a silent server can hold.
	maxOpen = 64
)

var errSilent = errors.New("the mail server did not answer in time")

// Sender puts a deadline on PocketBase's mailer, which has none and cannot be interrupted: a late send is left behind.
type Sender struct {
	app  core.App
	send func(Notice) error

	mu sync.Mutex
	// open counts by server, so that mended settings work at once.
	open map[string]int
}

// NewSender returns a sender that mails through send.
func NewSender(app core.App, send func(Notice) error) *Sender {
	return &Sender{app: app, send: send, open: map[string]int{}}
}

// Send returns by the deadline, or soon after ctx ends. A notice without an address is dropped.
func (s *Sender) Send(ctx context.Context, n Notice) error {
	if n.To == "" {
		return nil
	}
	smtp := s.app.Settings().SMTP
	server := fmt.Sprint(smtp.Enabled, smtp.Host, smtp.Port, smtp.TLS)
	if s.count(server, 1) > maxOpen {
		s.count(server, -1)
		return errSilent
	}
	result := make(chan error, 1)
	go func() {
		defer s.count(server, -1)
		result <- background.Recovered(func() error { return s.send(n) })
	}()

	deadline := time.NewTimer(Deadline)
	defer deadline.Stop()
	for stopping := ctx.Done(); ; {
		select {
		case err := <-result:
			return err
		case <-deadline.C:
			return errSilent
		case <-stopping:
			stopping = nil
			deadline.Reset(lastChance)
		}
	}
}

func (s *Sender) count(server string, change int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open[server] += change
	return s.open[server]
}

package sandbox

import (
	"context"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const firstRetry = 250 * time.Millisecond

// Flush sends the queued webhooks, and any that they cause, once each.
// It returns how many are still queued for want of a success answer.
func (s *Sandbox) Flush() (undelivered int) {
	tried := map[*world.Webhook]bool{}
	untried := func(hook *world.Webhook) bool {
		seen := tried[hook]
		tried[hook] = true
		return !seen
	}
	for more := true; more; {
		more = s.sender.sendBatch(untried)
	}
	s.read(func() { undelivered = len(s.world.Outbox) })
	return undelivered
}

type sender struct {
	ctx    context.Context
	box    *Sandbox
	client *http.Client
	woken  chan struct{}

	appURLs map[string]bool // every address the app has had; guarded by box.mu

	sending sync.Mutex // one batch at a time; API calls never take it
	shuffle *rand.Rand
}

func newSender(ctx context.Context, box *Sandbox) *sender {
	return &sender{
		ctx: ctx, box: box, woken: make(chan struct{}, 1), appURLs: map[string]bool{},
		shuffle: rand.New(rand.NewPCG(1, 2)),
		client: &http.Client{
			Timeout:   20 * time.Second,
			Transport: &http.Transport{},
			// The providers count a redirect as a failure.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
}

// admit applies the faults in force when a webhook arises. Those in force
// when it is sent apply too.
func (s *sender) admit(hook *world.Webhook) bool {
	hook.Twice = s.box.faults.Duplicate
	s.wake()
	return !s.box.faults.Drop
}

func (s *sender) wake() {
	select {
	case s.woken <- struct{}{}:
	default:
	}
}

func (s *sender) run() {
	ticker := time.NewTicker(firstRetry)
	defer ticker.Stop()
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.woken:
		case <-ticker.C:
		}
		s.sendBatch(func(hook *world.Webhook) bool { return !hook.NextTry.After(time.Now()) })
	}
}

// sendBatch sends the queued webhooks that pick accepts, and reports whether there were any.
func (s *sender) sendBatch(pick func(*world.Webhook) bool) bool {
	s.sending.Lock()
	defer s.sending.Unlock()
	box, w := s.box, s.box.world

	var faults Faults
	var batch []*world.Webhook
	targets := map[*world.Webhook]string{}
	box.read(func() {
		faults = box.faults
		if faults.Hold || w.AppURL == "" {
			return
		}
		for _, hook := range w.Outbox {
			if pick(hook) {
				targets[hook] = s.target(hook)
				batch = append(batch, hook)
				if hook.Twice || faults.Duplicate {
					batch = append(batch, hook)
				}
			}
		}
	})
	if len(batch) == 0 {
		return false
	}
	if faults.Reorder {
		s.shuffle.Shuffle(len(batch), func(i, j int) { batch[i], batch[j] = batch[j], batch[i] })
	}

	done := map[*world.Webhook]bool{}
	for _, hook := range batch {
		if faults.Drop || targets[hook] == "" || s.post(targets[hook], hook) {
			done[hook] = true
		}
	}
	box.change(func() {
		w.Outbox = slices.DeleteFunc(w.Outbox, func(hook *world.Webhook) bool { return done[hook] })
		for hook := range targets {
			hook.NextTry = time.Now().Add(firstRetry << min(hook.Failures, 6))
			hook.Failures++
		}
	})
	return true
}

// target is "" for a callback URL that is neither the app's nor on loopback:
// test data must not leave the machine.
func (s *sender) target(hook *world.Webhook) string {
	app := s.box.world.AppURL
	if hook.URL == "" {
		return app + "/api/" + hook.Provider + "/webhook"
	}
	for former := range s.appURLs {
		if path, ok := strings.CutPrefix(hook.URL, former+"/"); ok {
			return app + "/" + path
		}
	}
	if u, err := url.Parse(hook.URL); err == nil && isLoopback(u.Hostname()) {
		return hook.URL
	}
	return ""
}

func (s *sender) post(target string, hook *world.Webhook) bool {
	provider := s.box.standIns[hook.Provider]
	request, err := http.NewRequestWithContext(s.ctx, http.MethodPost, target, strings.NewReader(hook.Body))
	if err != nil {
		return false
	}
	request.Header = provider.Headers(hook.Body)
	response, err := s.client.Do(request)
	if err != nil {
		return false
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxBody))
	return err == nil && provider.Accepted(response.StatusCode, string(answer))
}

package commands

import (
	"encoding/json"
	"os"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
)

const keptMails = 200

type sentMail struct {
	To      string    `json:"to"`
	Subject string    `json:"subject"`
	Text    string    `json:"text"`
	HTML    string    `json:"html"`
	SentAt  time.Time `json:"sentAt"`
}

// mailbox keeps the demo's mail, newest first, in place of sending it.
type mailbox struct {
	mu    sync.Mutex
	mails []sentMail
}

func (m *mailbox) catch(app core.App, now func() time.Time, file string) {
	// A missing or damaged file only means an empty mailbox.
	if data, err := os.ReadFile(file); err == nil && json.Unmarshal(data, &m.mails) != nil {
		m.mails = nil
	}
	app.OnMailerSend().Bind(&hook.Handler[*core.MailerEvent]{Priority: 999, Func: func(e *core.MailerEvent) error {
		m.mu.Lock()
		defer m.mu.Unlock()
		for _, to := range e.Message.To {
			mail := sentMail{To: to.Address, Subject: e.Message.Subject, Text: e.Message.Text, HTML: e.Message.HTML, SentAt: now().UTC()}
			m.mails = append([]sentMail{mail}, m.mails[:min(len(m.mails), keptMails-1)]...)
		}
		data, err := json.Marshal(m.mails)
		if err != nil {
			return err
		}
		return os.WriteFile(file, data, 0o600)
	}})
}

func (m *mailbox) list() []sentMail {
	m.mu.Lock()
	defer m.mu.Unlock()
	return append([]sentMail{}, m.mails...)
}

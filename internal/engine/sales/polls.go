package sales

import (
	"sync"
	"time"
)

const (
	// freePolls cover a buyer's return and a reload or two.
	freePolls      = 6
	firstPollPause = 15 * time.Second
	maxPolled      = 10_000
)

// polls rations the reads that a waiting page can cause, since providers count them. After the first few,
// each pause is twice the last, so a tab left open for a week costs about twenty. Webhooks do not wait for it.
type polls struct {
	mu   sync.Mutex
	seen map[string]poll
}

type poll struct {
	count int
	last  time.Time
}

func (p *polls) allow(checkoutID string, now time.Time) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	before := p.seen[checkoutID]
	if paid := before.count - freePolls; paid >= 0 && now.Sub(before.last) < firstPollPause<<min(paid, 20) {
		return false
	}
	if p.seen == nil || len(p.seen) >= maxPolled {
		p.seen = map[string]poll{}
	}
	p.seen[checkoutID] = poll{before.count + 1, now}
	return true
}

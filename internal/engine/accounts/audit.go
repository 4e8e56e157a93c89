package accounts

import (
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// Topic is what a note is about.
type Topic string

// The topics of the audit log.
const (
	AboutAccess   Topic = "access"
	AboutAdmin    Topic = "admin"
	AboutClaim    Topic = "claim"
	AboutReversal Topic = "reversal"
	AboutFailure  Topic = "failure"
)

// Note keeps a sentence in the audit log, for a user's timeline.
func (s *Service) Note(tx core.App, topic Topic, userID, text string) error {
	return store.Run(tx, "INSERT INTO _billing_audit (user, at, topic, text) VALUES (?, ?, ?, ?)", userID, s.Now(), topic, text)
}

// Day writes a date for a timeline, in the zone where months turn.
func (s *Service) Day(at time.Time) string { return at.In(s.config.Location).Format("2 Jan 2006") }

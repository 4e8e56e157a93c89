package reports

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

// accountName is the user's id, or for a purchase without a user its reference. The triggers of _billing_changes spell it alike.
func accountName(user, seller, reference string) string {
	if user != "" {
		return user
	}
	return seller + "/" + reference
}

// scope narrows a query of subscriptions or payments to some accounts. Its condition comes first, since it has the first arguments.
type scope struct {
	condition string
	args      []any
}

var everyone = scope{condition: "TRUE"}

func scopeOf(names []string) (scope, error) {
	// A reference gives the planner an index, where a user of '' would have it read all that has no owner.
	references := []string{}
	for _, name := range names {
		if _, reference, unowned := strings.Cut(name, "/"); unowned {
			references = append(references, reference)
		}
	}
	nameList, nameErr := json.Marshal(names)
	referenceList, referenceErr := json.Marshal(references)
	return scope{`(user IN (SELECT value FROM json_each(?1)) OR +user = '' AND reference IN (SELECT value FROM json_each(?2))
		AND provider || '/' || reference IN (SELECT value FROM json_each(?1)))`, []any{string(nameList), string(referenceList)}}, errors.Join(nameErr, referenceErr)
}

func (in scope) with(args ...any) []any { return slices.Concat(in.args, args) }

// eachAccount derives the access of every account, and of every unclaimed purchase, that has a subscription running.
func (s *Service) eachAccount(c *rules.Catalog, in scope, visit func(name string, a *rules.Access)) error {
	var name string
	var own []rules.Subscription
	finish := func() {
		if len(own) > 0 {
			a := s.accounts.Derive(c, own)
			visit(name, &a)
		}
		own = nil
	}
	const running = " AND status != 'ended' ORDER BY user, iif(user = '', provider || '/' || reference, '')"
	err := accounts.Subscriptions.Each(s.app, in.condition+running, in.args, func(sub *rules.Subscription) {
		if next := accountName(sub.User, sub.Provider, sub.Reference); next != name {
			finish()
			name = next
		}
		own = append(own, *sub)
	})
	finish()
	return err
}

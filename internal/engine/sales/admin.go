package sales

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const maxActionKey = 100

// Action is something that an admin does to one customer. Its methods return what it will do, in sentences.
type Action struct {
	// User is an id, and Admin the address that is recorded with the action.
	User, Admin string
	// Key makes a repeat of the action harmless.
	Key string
	// Preview changes nothing.
	Preview bool
}

var takenActions = store.NewTable[takenAction]("_billing_actions")

type takenAction struct {
	Key     string `db:"key"`
	User    string `db:"user"`
	Request string `db:"request"`
	// Done is false for a refund whose answer has not come.
	Done bool `db:"done"`
	// Payment is what a refund is of, and RefundedAfter what will have gone back of it then.
	Payment       string    `db:"payment"`
	RefundedAfter int64     `db:"refunded_after"`
	At            time.Time `db:"at"`
}

// recall gives the record of an action, which is known if its key has come before.
func (s *Service) recall(app core.App, a Action, request string) (taken *takenAction, known bool, err error) {
	taken = &takenAction{Key: a.Key, User: a.User, Request: request, At: s.now()}
	if a.Preview {
		return taken, false, nil
	}
	if a.Key == "" || len(a.Key) > maxActionKey {
		return nil, false, rules.Invalid("key", "Send a key of up to %d bytes, so that a repeat of this request is applied once.", maxActionKey)
	}
	first, err := takenActions.First(app, "key = ?", a.Key)
	if first != nil && (first.User != a.User || first.Request != request) {
		return nil, false, rules.Refuse("key", "key_reused", "This key was used for another action.")
	}
	return cmp.Or(first, taken), first != nil, err
}

// finish records an action as done, with a sentence that starts with who did it.
func (s *Service) finish(tx core.App, a Action, taken *takenAction, deed string) error {
	taken.Done = true
	if err := takenActions.Put(tx, taken); err != nil || deed == "" {
		return err
	}
	return s.accounts.Note(tx, accounts.AboutAdmin, a.User, a.Admin+" "+deed+".")
}

// actHere takes an action that needs no provider. A preview takes it too, and rolls it back.
func (s *Service) actHere(a Action, request string, change func(tx core.App) (deed string, effects []string, err error)) (effects []string, err error) {
	err = store.Write(s.app, func(tx core.App) error {
		taken, known, err := s.recall(tx, a, request)
		if err != nil || known {
			return err
		}
		before, err := s.accounts.Entitlement(tx, a.User)
		if err != nil {
			return err
		}
		deed, said, err := change(tx)
		if err != nil {
			return err
		}
		after, err := s.accounts.Entitlement(tx, a.User)
		if err != nil {
			return err
		}
		effects = append(said, planEffect(&before.Access, &after.Access)...)
		if a.Preview {
			return store.ErrDryRun
		}
		return s.finish(tx, a, taken, deed)
	})
	if errors.Is(err, store.ErrDryRun) {
		err = nil
	}
	return effects, err
}

func planEffect(before, after *rules.Access) []string {
	if before.Plan.Slug == after.Plan.Slug {
		return nil
	}
	return []string{fmt.Sprintf("The account moves from %s to %s at once.", before.Plan.Name, after.Plan.Name)}
}

// GrantFor gives a plan or add-on until a time, or for good if that is zero. With revoke, it ends such a grant.
func (s *Service) GrantFor(a Action, slug string, until time.Time, revoke bool, seats int64) ([]string, error) {
	request := fmt.Sprint("grant ", slug, " ", until.Unix(), revoke)
	if seats != 0 {
		request += fmt.Sprint(" ", seats)
	}
	return s.actHere(a, request, func(tx core.App) (string, []string, error) {
		if !revoke && rules.Due(until, s.now()) {
			return "", nil, rules.Invalid("until", "The last day must be today or later, or empty for no end.")
		}
		before, err := s.accounts.Entitlement(tx, a.User)
		if err != nil {
			return "", nil, err
		}
		if _, err := s.accounts.GrantIn(tx, accounts.Grant{User: a.User, Product: slug, Until: until, Revoke: revoke, By: a.Admin, Seats: seats}); err != nil {
			return "", nil, err
		}
		product := before.Catalog.ProductBySlug(slug)
		if revoke {
			return "", []string{"The grant of " + product.Name + " ends now."}, nil
		}
		effects := []string{product.Name + " is granted with no end."}
		if !until.IsZero() {
			effects[0] = product.Name + " is granted until the end of " + s.accounts.Day(until.Add(-time.Millisecond)) + "."
		}
		if seats > 1 {
			effects = append(effects, fmt.Sprintf("It gives %d seats.", seats))
		}
		if before.Seated() {
			return "", append(effects, "The user leaves their company, since they then have something of their own."), nil
		}
		for _, h := range before.Holdings {
			if h.Provider == rules.Manual && h.Live && h.CompetesWith(product) {
				effects = append(effects, "It replaces the grant of "+h.Item.Name+".")
			} else if h.Renews && h.CompetesWith(product) {
				effects = append(effects, h.Item.Name+" goes on being charged.")
			}
		}
		return "", effects, nil
	})
}

const maxReason = 500

// AdjustTokens adds to a balance, or takes from it. The reason goes to the timeline, and not to the ledger that the user reads.
func (s *Service) AdjustTokens(a Action, amount int64, reason string) ([]string, error) {
	if amount == 0 || amount > rules.MaxTokens || amount < -rules.MaxTokens {
		return nil, rules.Invalid("amount", "The amount is a whole number other than 0, up to %d either way.", rules.MaxTokens)
	}
	if utf8.RuneCountInString(reason) > maxReason {
		return nil, rules.Invalid("reason", "The reason has at most %d characters.", maxReason)
	}
	return s.actHere(a, fmt.Sprint("tokens ", amount), func(tx core.App) (string, []string, error) {
		if err := s.accounts.Refresh(tx, a.User); err != nil {
			return "", nil, err
		}
		balance, err := s.accounts.Post(tx, a.User, rules.Move{Amount: amount, Type: "adjustment", Description: "Adjusted by an administrator"})
		deed := strings.TrimSuffix(fmt.Sprintf("adjusted the tokens by %+d: %s", amount, strings.TrimRight(reason, ". ")), ": ")
		return deed, []string{fmt.Sprintf("The balance goes from %d to %d tokens.", balance-amount, balance)}, err
	})
}

// Freeze puts an account on hold, or lifts that.
func (s *Service) Freeze(a Action, frozen bool) ([]string, error) {
	return s.actHere(a, fmt.Sprint("freeze ", frozen), func(tx core.App) (string, []string, error) {
		changed, err := s.accounts.SetHold(tx, a.User, frozen)
		switch {
		case !changed:
			return "", []string{"Nothing changes: the account is in that state already."}, err
		case frozen:
			return "froze the account", []string{"Paid access, spending and buying stop, for a company's members too.", "Subscriptions go on being charged."}, err
		default:
			return "lifted the freeze", []string{"The account can use what it has bought, spend tokens and buy again."}, err
		}
	})
}

// actThere runs an action that calls a provider. It goes on if the admin's connection is lost.
func (s *Service) actThere(ctx context.Context, a Action, run func(context.Context) ([]string, error)) ([]string, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), inbox.JobTimeout)
	defer cancel()
	unlock, err := s.lockAccount(ctx, a.User)
	if err != nil {
		return nil, err
	}
	defer unlock()
	return run(ctx)
}

// ReadAgain asks the providers about all of a user's customers. Its preview says what that would change.
func (s *Service) ReadAgain(ctx context.Context, a Action) ([]string, error) {
	return s.actThere(ctx, a, func(ctx context.Context) (effects []string, err error) {
		taken, known, err := s.recall(s.app, a, "read")
		if err != nil || known {
			return nil, err
		}
		owned, err := accounts.Customers.Where(s.app, "user = ?", a.User)
		if err != nil {
			return nil, err
		}
		for _, c := range owned {
			if s.providers[c.Provider] == nil {
				effects = append(effects, c.Provider+" is not set up, so "+c.Reference+" is left out.")
				continue
			}
			changes, err := s.sync(ctx, c.Provider, c.Reference, syncOptions{poll: true, dryRun: a.Preview})
			if err != nil {
				return nil, err
			}
			effects = append(effects, changes...)
		}
		if len(effects) == 0 {
			effects = []string{"Nothing differs from what is stored."}
		}
		if a.Preview {
			return effects, nil
		}
		return effects, store.Write(s.app, func(tx core.App) error { return s.finish(tx, a, taken, "had the providers read again") })
	})
}

package accounts

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// The functions here take an admin's, or the app's, direct change to a row. They refuse it, or make it through write
// and do what follows from it.

// WriteGrant takes a change to billing_subscriptions, of which only grants and holds can be edited.
func (s *Service) WriteGrant(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	was := record.Original()
	switch {
	case record.GetString("provider") != rules.Manual || !record.IsNew() && was.GetString("provider") != rules.Manual:
		return rules.Refuse("provider", "read_only", "Only rows with the provider manual can be edited. Change this subscription at its provider.")
	case !deleting && (record.GetString("user") == "" || record.GetString("status") == "" || record.GetBool("renews")):
		return rules.Invalid("user", "A grant needs a user and a status, and does not renew.")
	}
	return s.writeRow(app, record, write, record.GetString("user"), was.GetString("user"))
}

// WriteMember takes the removal of a member. Joining needs their consent, so nothing else can be done here.
func (s *Service) WriteMember(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	if !deleting {
		return rules.Refuse("id", "read_only", "A member joins by accepting an invitation. Their row can only be deleted.")
	}
	return s.writeRow(app, record, write, record.GetString("user"), record.GetString("owner"))
}

// WriteTeam takes a change to billing_teams. Deleting a team removes its members and closes its invitations.
func (s *Service) WriteTeam(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	owner := record.GetString("owner")
	if !deleting {
		return s.writeRow(app, record, func(tx core.App) error {
			if err := cmp.Or(checkOwner(tx, record), checkTeamName(record.GetString("name"))); err != nil {
				return err
			}
			return write(tx)
		}, owner)
	}
	return s.writeRow(app, record, func(tx core.App) error {
		joined, err := membersOf(tx, owner)
		if err != nil {
			return err
		}
		if err := write(tx); err != nil {
			return err
		}
		for _, statement := range []string{"DELETE FROM billing_members WHERE owner = ?", "UPDATE billing_invitations SET closed = TRUE WHERE owner = ?"} {
			if err := store.Run(tx, statement, owner); err != nil {
				return err
			}
		}
		return s.refreshAll(tx, joined)
	}, owner)
}

// WriteInvitation takes a change to billing_invitations. Deleting one withdraws it.
func (s *Service) WriteInvitation(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	return store.Write(app, func(tx core.App) error {
		if deleting {
			return write(tx)
		}
		if !record.GetBool("closed") {
			found, err := Teams.First(tx, "owner = ?", record.GetString("owner"))
			if err == nil && found == nil {
				err = rules.Invalid("owner", "This user has no company to invite anyone to.")
			}
			if err := cmp.Or(err, checkOwner(tx, record)); err != nil {
				return err
			}
		}
		return write(tx)
	})
}

func checkOwner(tx core.App, record *core.Record) error {
	owner := record.GetString("owner")
	if !record.IsNew() {
		if was := record.Original().GetString("owner"); was != "" && was != owner {
			return rules.Refuse("owner", "read_only", "A company stays with the user who pays for it, so its owner cannot be changed.")
		}
	}
	if owner == "" {
		return rules.Invalid("owner", "Choose the user who pays.")
	}
	return requireOwner(tx, owner)
}

func (s *Service) writeRow(app core.App, record *core.Record, write func(tx core.App) error, affected ...string) error {
	affected = slices.Compact(slices.DeleteFunc(affected, func(id string) bool { return id == "" }))
	return store.WriteAlone(app, func(tx core.App) error {
		if err := write(tx); err != nil {
			return err
		}
		text := fmt.Sprintf("%s edited the row %s of %s.", editorOf(record), record.Id, record.Collection().Name)
		for _, id := range affected {
			if err := s.Note(tx, AboutAdmin, id, text); err != nil {
				return err
			}
		}
		return s.refreshAll(tx, affected)
	})
}

package billing

import (
	"net/mail"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/internal/store"
)

const invitationLife = 7 * 24 * time.Hour

var errNoSeats = refuse("team", "no_seats", "All seats of the company's plan are taken.")

func (s *Service) openInvitations(app core.App, owner string) ([]invitation, error) {
	return invitations.Where(app, "owner = ? AND NOT closed AND expires_at > ? ORDER BY rowid", owner, s.now())
}

func (s *Service) freeSeats(tx core.App, owner string) (int64, error) {
	_, a, err := s.currentAccess(tx, owner)
	if err != nil {
		return 0, err
	}
	taken, err := store.Value[int64](tx, "SELECT 1 + count(*) FROM billing_members WHERE owner = ?", owner)
	return a.seats() - taken, err
}

// Invite mails an invitation, which holds a seat until it expires. Inviting an address again replaces its invitation.
func (s *Service) Invite(ownerID, email string) error {
	email = strings.ToLower(strings.TrimSpace(email))
	if address, err := mail.ParseAddress(email); err != nil || address.Address != email || len(email) > 254 {
		return invalid("email", "That is not an e-mail address.")
	}
	token := security.RandomString(40)
	row := &invitation{Owner: ownerID, Email: email, TokenHash: security.SHA256(token), ExpiresAt: s.now().Add(invitationLife)}
	var company *team
	err := store.Write(s.app, func(tx core.App) (err error) {
		if err := requireOwner(tx, ownerID); err != nil {
			return err
		}
		if company, err = teams.First(tx, "owner = ?", ownerID); err != nil {
			return err
		} else if company == nil {
			return refuse("team", "name_required", "Name your company first.")
		}
		return s.addInvitation(tx, row)
	})
	if err != nil {
		return err
	}
	// Only the hash is stored, so the mail cannot wait in the inbox.
	err = s.notify(Notice{Kind: NoticeInvitation, To: email, Name: company.Name, Until: row.ExpiresAt,
		Link: s.config.AppURL() + "/account/team?invitation=" + token})
	if err == nil {
		return nil
	}
	if err := s.WithdrawInvitation(ownerID, row.ID); err != nil {
		return err
	}
	failure := refuse("mail", "mail_failed", "The invitation could not be mailed, so it was withdrawn. Try again later.")
	failure.cause = err
	return failure
}

func (s *Service) addInvitation(tx core.App, row *invitation) error {
	inside, err := store.Value[bool](tx, `SELECT 1 FROM users WHERE lower(email) = ?2
		AND (id = ?1 OR id IN (SELECT user FROM billing_members WHERE owner = ?1))`, row.Owner, row.Email)
	if err != nil {
		return err
	}
	if inside {
		return refuse("team", "already_member", "That person is in your company already.")
	}
	if err := store.Run(tx, "UPDATE billing_invitations SET closed = TRUE WHERE owner = ? AND email = ?", row.Owner, row.Email); err != nil {
		return err
	}
	open, err := s.openInvitations(tx, row.Owner)
	if err != nil {
		return err
	}
	if free, err := s.freeSeats(tx, row.Owner); err != nil {
		return err
	} else if free <= int64(len(open)) {
		return errNoSeats
	}
	return invitations.Save(tx, row)
}

// WithdrawInvitation closes one of an owner's invitations.
func (s *Service) WithdrawInvitation(ownerID, id string) error {
	if err := requireOwner(s.app, ownerID); err != nil {
		return err
	}
	closed, err := store.Exec(s.app, "UPDATE billing_invitations SET closed = TRUE WHERE id = ? AND owner = ?", id, ownerID)
	if err == nil && closed == 0 {
		return notFound("invitation")
	}
	return err
}

// AcceptInvitation makes a user a member of the company that invited their verified address.
func (s *Service) AcceptInvitation(userID, token string) error {
	return store.Write(s.app, func(tx core.App) error {
		row, err := invitations.First(tx, "token_hash = ?", security.SHA256(token))
		if err != nil {
			return err
		}
		user, err := findUser(tx, userID)
		switch {
		case err != nil:
			return err
		case row == nil:
			return notFound("invitation")
		case row.Closed || due(row.ExpiresAt, s.now()):
			return refuse("invitation", "expired", "This invitation has expired or was used. Ask for a new one.")
		case strings.ToLower(user.Email()) != row.Email:
			return refuse("invitation", "wrong_address", "This invitation is for another e-mail address.")
		case !user.Verified():
			return refuse("invitation", "unverified_address", "Verify your e-mail address first.")
		}
		if err := s.checkJoin(tx, userID, row.Owner); err != nil {
			return err
		}
		// A member cannot have members, so the joiner's own invitations close too.
		if err := store.Run(tx, "UPDATE billing_invitations SET closed = TRUE WHERE id = ? OR owner = ?", row.ID, userID); err != nil {
			return err
		}
		if err := members.Save(tx, &member{Owner: row.Owner, User: userID}); err != nil {
			return err
		}
		s.announce(tx, row.Owner)
		return s.refresh(tx, userID)
	})
}

func (s *Service) checkJoin(tx core.App, userID, owner string) error {
	existing, err := members.First(tx, "user = ?1 OR owner = ?1", userID)
	if err != nil {
		return err
	}
	_, own, err := s.currentAccess(tx, userID)
	if err != nil {
		return err
	}
	free, err := s.freeSeats(tx, owner)
	switch {
	case err != nil:
		return err
	case existing != nil && existing.User == userID || userID == owner:
		return refuse("team", "already_member", "You are in a company already. Leave it first.")
	case own.any(func(h *holding) bool { return h.live || h.Renews }) != nil:
		return refuse("team", "own_plan", "You have a plan or add-on of your own. End it first, then accept the invitation.")
	case existing != nil:
		return refuse("team", "own_team", "Your own company still has members. Remove them first.")
	case own.onHold:
		return errFrozen
	case free < 1:
		return errNoSeats
	}
	return nil
}

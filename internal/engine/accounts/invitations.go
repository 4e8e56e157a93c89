package accounts

import (
	"context"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

const invitationLife = 7 * 24 * time.Hour

var errNoSeats = rules.Refuse("team", "no_seats", "All seats of the company's plan are taken.")

func (s *Service) openInvitations(app core.App, owner string) ([]invitation, error) {
	return Invitations.Where(app, "owner = ? AND NOT closed AND expires_at > ? ORDER BY rowid", owner, s.Now())
}

func (s *Service) freeSeats(tx core.App, owner string) (int64, error) {
	_, a, err := s.CurrentAccess(tx, owner)
	if err != nil {
		return 0, err
	}
	taken, err := store.Value[int64](tx, "SELECT 1 + count(*) FROM billing_members WHERE owner = ?", owner)
	return a.Seats() - taken, err
}

// Invite mails an invitation, which holds a seat until it expires. Inviting an address again replaces its invitation.
func (s *Service) Invite(ctx context.Context, ownerID, email string) error {
	email = strings.ToLower(strings.TrimSpace(email))
	if !rules.IsEmail(email) {
		return rules.Invalid("email", "That is not an e-mail address.")
	}
	token := security.RandomString(40)
	row := &invitation{Owner: ownerID, Email: email, TokenHash: security.SHA256(token), ExpiresAt: s.Now().Add(invitationLife)}
	var invited Invited
	err := store.Write(s.app, func(tx core.App) (err error) {
		if err := requireOwner(tx, ownerID); err != nil {
			return err
		}
		if found, err := Teams.First(tx, "owner = ?", ownerID); err != nil {
			return err
		} else if found == nil {
			return rules.Refuse("team", "name_required", "Name your company first.")
		}
		if err := s.addInvitation(tx, row); err != nil {
			return err
		}
		invited, err = describeInvitation(tx, row)
		return err
	})
	if err != nil {
		return err
	}
	language, err := LanguageOf(s.app, ownerID)
	if err != nil {
		return err
	}
	// Only the hash is stored, so the mail cannot wait in a queue.
	err = s.config.Mail.Send(ctx, notice.Notice{Kind: notice.Invitation, To: email, Name: invited.Company, Until: row.ExpiresAt,
		User: invited.userID, Language: language, Inviter: invited.Inviter,
		Link: s.config.PagesURL() + "/account/team?invitation=" + token})
	if err == nil {
		return nil
	}
	if err := s.WithdrawInvitation(ownerID, row.ID); err != nil {
		return err
	}
	return rules.Refuse("mail", "mail_failed", "The invitation could not be mailed, so it was withdrawn. Try again later.").Because(err)
}

func (s *Service) addInvitation(tx core.App, row *invitation) error {
	inside, err := store.Value[bool](tx, `SELECT 1 FROM {{users}} WHERE lower(email) = ?2
		AND (id = ?1 OR id IN (SELECT user FROM billing_members WHERE owner = ?1))`, row.Owner, row.Email)
	if err != nil {
		return err
	}
	if inside {
		return rules.Refuse("team", "already_member", "That person is in your company already.")
	}
	if err := store.Run(tx, "UPDATE billing_invitations SET closed = TRUE WHERE owner = ? AND email = ?", row.Owner, row.Email); err != nil {
		return err
	}
	if err := s.checkFreeSeat(tx, row.Owner); err != nil {
		return err
	}
	return Invitations.Save(tx, row)
}

// WithdrawInvitation closes one of an owner's invitations.
func (s *Service) WithdrawInvitation(ownerID, id string) error {
	if err := requireOwner(s.app, ownerID); err != nil {
		return err
	}
	closed, err := store.Exec(s.app, "UPDATE billing_invitations SET closed = TRUE WHERE id = ? AND owner = ?", id, ownerID)
	if err == nil && closed == 0 {
		return rules.NotFound("invitation")
	}
	return err
}

// AcceptInvitation makes a user a member of the team that invited their verified address. In place of the token,
// that user may give the invitation's id.
func (s *Service) AcceptInvitation(userID, token string) error {
	return store.Write(s.app, func(tx core.App) error {
		row, err := Invitations.First(tx, "token_hash = ?2 OR id = ?3 AND email = "+verifiedAddress, userID, security.SHA256(token), token)
		if err != nil {
			return err
		}
		user, err := FindUser(tx, userID)
		switch {
		case err != nil:
			return err
		case row == nil:
			return rules.NotFound("invitation")
		case row.Closed || rules.Due(row.ExpiresAt, s.Now()):
			return errInvitationOver
		case strings.ToLower(user.Email()) != row.Email:
			return rules.Refuse("invitation", "wrong_address", "This invitation is for another e-mail address.")
		case !user.Verified():
			return rules.Refuse("invitation", "unverified_address", "Verify your e-mail address first.")
		}
		if err := s.checkJoin(tx, userID, row.Owner); err != nil {
			return err
		}
		// A member cannot have members, so the joiner's own invitations close too.
		if err := store.Run(tx, "UPDATE billing_invitations SET closed = TRUE WHERE id = ? OR owner = ?", row.ID, userID); err != nil {
			return err
		}
		if err := Members.Save(tx, &member{Owner: row.Owner, User: userID}); err != nil {
			return err
		}
		s.Touch(tx, row.Owner)
		return s.Refresh(tx, userID)
	})
}

func (s *Service) checkJoin(tx core.App, userID, owner string) error {
	existing, err := Members.First(tx, "user = ?1 OR owner = ?1", userID)
	if err != nil {
		return err
	}
	_, own, err := s.CurrentAccess(tx, userID)
	if err != nil {
		return err
	}
	free, err := s.freeSeats(tx, owner)
	switch {
	case err != nil:
		return err
	case existing != nil && existing.User == userID || userID == owner:
		return rules.Refuse("team", "already_member", "You are in a company already. Leave it first.")
	case own.FindHolding(func(h *rules.Holding) bool { return h.Live || h.Renews }) != nil:
		return rules.Refuse("team", "own_plan", "You have a plan or add-on of your own. End it first, then accept the invitation.")
	case existing != nil:
		return rules.Refuse("team", "own_team", "Your own company still has members. Remove them first.")
	case own.OnHold:
		return rules.ErrOnHold
	case free < 1:
		return errNoSeats
	}
	return nil
}

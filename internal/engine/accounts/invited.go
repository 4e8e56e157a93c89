package accounts

import (
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Invited is an invitation as the person who got it sees it.
type Invited struct {
	ID         string    `json:"id"`
	Company    string    `json:"company"`
	Inviter    string    `json:"inviter"`
	Email      string    `json:"email"`
	ExpiresAt  time.Time `json:"expiresAt"`
	HasAccount bool      `json:"hasAccount"`

	userID string
}

var errInvitationOver = rules.Refuse("invitation", "expired", "This invitation has expired or was used. Ask for a new one.")

// DescribeInvitation tells whoever holds the mailed token what it is for.
func (s *Service) DescribeInvitation(token string) (Invited, error) {
	row, err := Invitations.First(s.app, "token_hash = ?", security.SHA256(token))
	switch {
	case err != nil:
		return Invited{}, err
	case row == nil:
		return Invited{}, rules.NotFound("invitation")
	case row.Closed || rules.Due(row.ExpiresAt, s.Now()):
		return Invited{}, errInvitationOver
	}
	return describeInvitation(s.app, row)
}

func describeInvitation(app core.App, row *invitation) (Invited, error) {
	owner, err := FindUser(app, row.Owner)
	if err != nil {
		return Invited{}, err
	}
	invited := Invited{ID: row.ID, Inviter: owner.Email(), Email: row.Email, ExpiresAt: row.ExpiresAt}
	// Anyone can give themselves any name, so the address stays beside it.
	if name := owner.GetString("name"); name != "" {
		invited.Inviter = fmt.Sprintf("%.100s (%s)", name, owner.Email())
	}
	if invited.Company, err = store.Value[string](app, "SELECT name FROM billing_teams WHERE owner = ?", row.Owner); err != nil {
		return invited, err
	}
	invited.userID, err = store.Value[string](app, "SELECT id FROM {{users}} WHERE lower(email) = ?1 AND verified = TRUE UNION ALL SELECT id FROM {{users}} WHERE email = ?1 AND email != ''", row.Email)
	invited.HasAccount = invited.userID != ""
	return invited, err
}

// invitationsTo lists what waits for a user's verified address, so that an invitation outlasts its link.
func (s *Service) invitationsTo(userID string) ([]Invited, error) {
	rows, err := Invitations.Where(s.app, "email = "+verifiedAddress+" AND NOT closed AND expires_at > ?2 ORDER BY rowid LIMIT 10", userID, s.Now())
	list := make([]Invited, len(rows))
	for i := 0; err == nil && i < len(rows); i++ {
		list[i], err = describeInvitation(s.app, &rows[i])
	}
	return list, err
}

const verifiedAddress = "(SELECT lower(email) FROM {{users}} WHERE id = ?1 AND verified)"

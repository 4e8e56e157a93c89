package billing

import (
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const maxTeamName = 100

// Team is a company as one of its people sees it.
type Team struct {
	// Role is none, owner or member.
	Role        string           `json:"role"`
	Name        string           `json:"name"`
	Seats       int64            `json:"seats"`
	Members     []TeamMember     `json:"members"`
	Invitations []TeamInvitation `json:"invitations"`
}

// TeamMember is a person in a company. Without a seat they are on their own free plan.
type TeamMember struct {
	ID     string `json:"id"`
	Email  string `json:"email"`
	Name   string `json:"name"`
	Owner  bool   `json:"owner"`
	Seated bool   `json:"seated"`
}

// TeamInvitation is an invitation that can still be accepted.
type TeamInvitation struct {
	ID        string    `json:"id"`
	Email     string    `json:"email"`
	ExpiresAt time.Time `json:"expiresAt"`
}

// Team returns the company that a user owns or belongs to.
func (s *Service) Team(userID string) (*Team, error) {
	view := &Team{Role: "owner", Members: []TeamMember{}, Invitations: []TeamInvitation{}}
	owner := userID
	if membership, err := members.First(s.app, "user = ?", userID); err != nil {
		return nil, err
	} else if membership != nil {
		view.Role, owner = "member", membership.Owner
	}
	_, a, err := s.currentAccess(s.app, owner)
	if err != nil {
		return nil, err
	}
	view.Seats = a.seats()
	company, err := teams.First(s.app, "owner = ?", owner)
	if err != nil {
		return nil, err
	}
	if company != nil {
		view.Name = company.Name
	} else if owner == userID {
		view.Role = "none"
		return view, nil
	}

	people, err := store.List[string](s.app, "SELECT user FROM billing_members WHERE owner = ? ORDER BY rowid", owner)
	if err != nil {
		return nil, err
	}
	for _, id := range append([]string{owner}, people...) {
		user, err := s.currentUser(s.app, id)
		if err != nil {
			return nil, err
		}
		view.Members = append(view.Members, TeamMember{ID: id, Email: user.Email(), Name: user.GetString("name"),
			Owner: id == owner, Seated: accountID(id, user.GetString(fieldAccount)) == owner})
	}
	if owner != userID {
		return view, nil
	}
	open, err := s.openInvitations(s.app, owner)
	for _, i := range open {
		view.Invitations = append(view.Invitations, TeamInvitation{ID: i.ID, Email: i.Email, ExpiresAt: i.ExpiresAt})
	}
	return view, err
}

func requireOwner(tx core.App, userID string) error {
	membership, err := members.First(tx, "user = ?", userID)
	if membership != nil {
		return errOwnerOnly
	}
	return err
}

// NameTeam founds or renames a user's company.
func (s *Service) NameTeam(userID, name string) error {
	name = strings.TrimSpace(name)
	if name == "" || utf8.RuneCountInString(name) > maxTeamName || strings.ContainsFunc(name, unicode.IsControl) {
		return invalid("name", "The name is one line of 1 to %d characters.", maxTeamName)
	}
	return store.Write(s.app, func(tx core.App) error {
		if err := requireOwner(tx, userID); err != nil {
			return err
		}
		company, err := teams.First(tx, "owner = ?", userID)
		if err != nil {
			return err
		}
		if company == nil {
			company = &team{Owner: userID}
		}
		company.Name = name
		return teams.Save(tx, company)
	})
}

// RemoveMember takes a member out of a company. The caller is its owner, or that member.
func (s *Service) RemoveMember(callerID, memberID string) error {
	return store.Write(s.app, func(tx core.App) error {
		if callerID != memberID {
			if err := requireOwner(tx, callerID); err != nil {
				return err
			}
		}
		membership, err := members.First(tx, "user = ? AND ? IN (user, owner)", memberID, callerID)
		if err != nil {
			return err
		}
		if membership == nil {
			return notFound("member")
		}
		if err := store.Run(tx, "DELETE FROM billing_members WHERE id = ?", membership.ID); err != nil {
			return err
		}
		if err := s.refresh(tx, memberID); err != nil {
			return err
		}
		return s.refresh(tx, membership.Owner)
	})
}

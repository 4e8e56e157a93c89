package accounts

import (
	"cmp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const maxTeamName = 100

// Team is a team as one of its people sees it.
type Team struct {
	// Role is none, owner or member.
	Role        string           `json:"role"`
	Name        string           `json:"name"`
	Seats       int64            `json:"seats"`
	Members     []TeamMember     `json:"members"`
	Invitations []TeamInvitation `json:"invitations"`
	// InvitedTo are other teams' invitations to the user's verified address.
	InvitedTo []Invited `json:"invitedTo"`
	// SeatsInUse counts the people and the open invitations. Only the owner is told it, and NextSeat.
	SeatsInUse int64 `json:"seatsInUse,omitempty"`
	// NextSeat is set when the team is full and another seat can be bought.
	NextSeat *SeatOffer `json:"nextSeat,omitempty"`
}

// TeamMember is a person in a team. Without a seat they are on their own free plan.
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

// Team returns the team that a user owns or belongs to.
func (s *Service) Team(userID string) (*Team, error) {
	view := &Team{Role: "owner", Members: []TeamMember{}, Invitations: []TeamInvitation{}}
	owner, err := ownerOf(s.app, userID)
	if err != nil {
		return nil, err
	}
	if view.InvitedTo, err = s.invitationsTo(userID); err != nil {
		return nil, err
	}
	if owner != userID {
		view.Role = "member"
	}
	c, a, err := s.CurrentAccess(s.app, owner)
	if err != nil {
		return nil, err
	}
	view.Seats = a.Seats()
	if owner == userID {
		if view.SeatsInUse, err = s.SeatsInUse(s.app, owner); err != nil {
			return nil, err
		}
		view.NextSeat = nextSeat(c, &a, view.SeatsInUse)
	}
	found, err := Teams.First(s.app, "owner = ?", owner)
	if err != nil {
		return nil, err
	}
	if found != nil {
		view.Name = found.Name
	} else if owner == userID {
		view.Role = "none"
		return view, nil
	}

	places, err := s.seat(s.app, c, owner)
	if err != nil {
		return nil, err
	}
	for _, p := range places {
		user, err := FindUser(s.app, p.user)
		if err != nil {
			return nil, err
		}
		view.Members = append(view.Members, TeamMember{ID: p.user, Email: user.Email(), Name: user.GetString("name"),
			Owner: p.user == owner, Seated: cmp.Or(p.owner, p.user) == owner})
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

// ownerOf gives the owner of the team that a user is a member of, seated or not, and else the user.
func ownerOf(app core.App, userID string) (string, error) {
	owner, err := store.Value[string](app, "SELECT owner FROM billing_members WHERE user = ?", userID)
	return cmp.Or(owner, userID), err
}

func membersOf(app core.App, owner string) ([]string, error) {
	return store.List[string](app, "SELECT user FROM billing_members WHERE owner = ? ORDER BY rowid", owner)
}

func requireOwner(tx core.App, userID string) error {
	membership, err := Members.First(tx, "user = ?", userID)
	if membership != nil {
		return rules.ErrOwnerOnly
	}
	return err
}

func checkTeamName(name string) error {
	if name == "" || utf8.RuneCountInString(name) > maxTeamName || strings.ContainsFunc(name, unicode.IsControl) {
		return rules.Invalid("name", "The name is one line of 1 to %d characters.", maxTeamName)
	}
	return nil
}

// NameTeam founds or renames a user's team.
func (s *Service) NameTeam(userID, name string) error {
	name = strings.TrimSpace(name)
	if err := checkTeamName(name); err != nil {
		return err
	}
	return store.Write(s.app, func(tx core.App) error {
		if err := requireOwner(tx, userID); err != nil {
			return err
		}
		found, err := Teams.First(tx, "owner = ?", userID)
		if err != nil {
			return err
		}
		if found == nil {
			found = &team{Owner: userID}
		}
		found.Name = name
		return Teams.Save(tx, found)
	})
}

// RemoveMember takes a member out of a team. The caller is its owner, or that member.
func (s *Service) RemoveMember(callerID, memberID string) error {
	return store.Write(s.app, func(tx core.App) error {
		if callerID != memberID {
			if err := requireOwner(tx, callerID); err != nil {
				return err
			}
		}
		membership, err := Members.First(tx, "user = ? AND ? IN (user, owner)", memberID, callerID)
		if err != nil {
			return err
		}
		if membership == nil {
			return rules.NotFound("member")
		}
		if err := store.Run(tx, "DELETE FROM billing_members WHERE id = ?", membership.ID); err != nil {
			return err
		}
		return s.refreshAll(tx, []string{memberID, membership.Owner})
	})
}

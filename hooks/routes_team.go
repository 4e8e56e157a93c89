package hooks

import "github.com/pocketbase/pocketbase/core"

type teamBody struct {
	Name  string `json:"name" form:"name"`
	Email string `json:"email" form:"email"`
	Token string `json:"token" form:"token"`
}

func (p *plugin) team(e *core.RequestEvent) (any, error) { return p.accounts.Team(e.Auth.Id) }

// teamAfter answers an action with the team as it then is.
func (p *plugin) teamAfter(e *core.RequestEvent, action func(teamBody) error) (any, error) {
	in, err := body[teamBody](e)
	if err == nil {
		err = action(in)
	}
	if err != nil {
		return nil, err
	}
	return p.team(e)
}

func (p *plugin) nameTeam(e *core.RequestEvent) (any, error) {
	return p.teamAfter(e, func(in teamBody) error { return p.accounts.NameTeam(e.Auth.Id, in.Name) })
}

func (p *plugin) invite(e *core.RequestEvent) (any, error) {
	return p.teamAfter(e, func(in teamBody) error { return p.accounts.Invite(e.Request.Context(), e.Auth.Id, in.Email) })
}

func (p *plugin) withdrawInvitation(e *core.RequestEvent) (any, error) {
	return p.teamAfter(e, func(teamBody) error { return p.accounts.WithdrawInvitation(e.Auth.Id, e.Request.PathValue("id")) })
}

// describeInvitation takes a POST, which keeps the token out of the request log.
func (p *plugin) describeInvitation(e *core.RequestEvent) (any, error) {
	in, err := body[teamBody](e)
	if err != nil {
		return nil, err
	}
	return p.accounts.DescribeInvitation(in.Token)
}

func (p *plugin) acceptInvitation(e *core.RequestEvent) (any, error) {
	return p.teamAfter(e, func(in teamBody) error { return p.accounts.AcceptInvitation(e.Auth.Id, in.Token) })
}

func (p *plugin) removeMember(e *core.RequestEvent) (any, error) {
	return p.teamAfter(e, func(teamBody) error { return p.accounts.RemoveMember(e.Auth.Id, e.Request.PathValue("id")) })
}

package hooks

import (
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/pocketbase/dbx"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/pocketbase/pocketbase/tools/search"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/store"
)

// The billing fields of users are not marked as hidden, because that would also hide them from their own user
// in the app's routes, from views, and from the dashboard's list and search. They are kept from others here.

// keySignUp marks the record of a sign-up, whose reply goes to someone who is not signed in yet.
const keySignUp = "@pbInternalBillingSignUp"

func (p *plugin) bindPrivacy() {
	p.app.OnRecordCreateRequest(p.users).Bind(&hook.Handler[*core.RecordRequestEvent]{Priority: outermost, Func: func(e *core.RecordRequestEvent) error {
		e.Record.SetRaw(keySignUp, true)
		return e.Next()
	}})
	p.app.OnRecordEnrich(p.users).Bind(&hook.Handler[*core.RecordEnrichEvent]{Priority: outermost, Func: func(e *core.RecordEnrichEvent) error {
		if p.mayReadBilling(e.RequestInfo, e.Record) || e.Record.GetRaw(keySignUp) == true {
			p.accounts.StampUser(e.Record)
		} else {
			e.Record.Hide(p.accounts.PrivateFields()...)
		}
		return e.Next()
	}})

	// A message that has passed a subscription's filter would tell what the filter asked. An error drops it.
	p.app.OnRecordEnrich().Bind(&hook.Handler[*core.RecordEnrichEvent]{Priority: outermost, Func: func(e *core.RecordEnrichEvent) error {
		if e.RequestInfo.Context != core.RequestInfoContextRealtime {
			return e.Next()
		}
		s := userSearch{collection: e.Record.Collection(), filter: e.RequestInfo.Query[search.FilterQueryParam], caller: e.RequestInfo}
		if !p.namesPrivateField(s) {
			return e.Next()
		}
		// A subscription to one record goes by the view rule, which may be wider than the list rule.
		aboutAnother := s.collection.Name == p.users && !p.mayReadBilling(e.RequestInfo, e.Record)
		if aboutAnother || p.mayReachOthers(s) {
			return errPrivateSearch
		}
		return e.Next()
	}})
}

func (p *plugin) mayReadBilling(caller *core.RequestInfo, user *core.Record) bool {
	return caller.HasSuperuserAuth() || isUser(p.app, caller.Auth) && caller.Auth.Id == user.Id
}

// refuseGuesses is for someone who may edit another user. A repeated value passes and a changed one does not,
// so they could otherwise find out each by trying.
func (p *plugin) refuseGuesses(e *core.RecordRequestEvent) error {
	caller, err := e.RequestInfo()
	if err != nil || e.Record.IsNew() || p.mayReadBilling(caller, e.Record) {
		return err
	}
	for _, field := range p.accounts.PrivateFields() {
		if _, sent := caller.Body[field]; sent {
			return refusal(field, "read_only", field+" is set by billing and cannot be changed here.")
		}
	}
	return nil
}

var errPrivateSearch = &provider.Error{Subject: "filter", Code: "private_field",
	Message: "Of other users' billing fields, only subscription_tier can be used to filter or sort."}

// guardSearches refuses a list whose filter or order could depend on other users' billing fields.
func (p *plugin) guardSearches() *hook.Handler[*core.RequestEvent] {
	return &hook.Handler[*core.RequestEvent]{Func: func(e *core.RequestEvent) error {
		if e.Request.URL.RawQuery == "" || e.Request.Pattern != "GET /api/collections/{collection}/records" {
			return e.Next()
		}
		collection, err := e.App.FindCachedCollectionByNameOrId(e.Request.PathValue("collection"))
		if err != nil {
			return e.Next()
		}
		caller, err := e.RequestInfo()
		if err != nil {
			return e.BadRequestError("", err)
		}
		query := e.Request.URL.Query()
		s := userSearch{collection, query.Get(search.FilterQueryParam), query.Get(search.SortQueryParam), caller}
		if p.namesPrivateField(s) && p.mayReachOthers(s) {
			return APIError(errPrivateSearch)
		}
		return e.Next()
	}}
}

// userSearch is a filter and an order that a caller has sent, as opposed to a rule of the app.
type userSearch struct {
	collection   *core.Collection
	filter, sort string
	caller       *core.RequestInfo
}

// namesPrivateField lets PocketBase itself resolve the search, through any relations, in a schema without those fields.
func (p *plugin) namesPrivateField(s userSearch) bool {
	private := p.accounts.PrivateFields()
	mentioned := func(field string) bool { return strings.Contains(s.filter, field) || strings.Contains(s.sort, field) }
	if s.caller.HasSuperuserAuth() || !slices.ContainsFunc(private, mentioned) {
		return false
	}
	public := publicSchema{p.app, private}
	resolver := core.NewRecordFieldResolver(public, public.strip(s.collection), s.caller, false)
	if s.filter != "" {
		if _, err := search.FilterData(s.filter).BuildExpr(resolver); err != nil {
			return true
		}
	}
	return s.sort != "" && slices.ContainsFunc(search.ParseSortFromString(s.sort), func(field search.SortField) bool {
		_, err := field.BuildExpr(resolver)
		return err != nil
	})
}

// mayReachOthers is false only if the list rule of users keeps the search to the caller's own record.
func (p *plugin) mayReachOthers(s userSearch) bool {
	collection, err := p.app.FindCachedCollectionByNameOrId(p.users)
	if err != nil || collection.ListRule == nil || *collection.ListRule == "" || p.comparesAllRelated(s) {
		return true
	}
	resolver := core.NewRecordFieldResolver(p.app, collection, s.caller, true)
	listed, err := search.FilterData(*collection.ListRule).BuildExpr(resolver)
	if err != nil {
		return true
	}
	others := p.app.ConcurrentDB().Select("(1)").From(p.users).Where(listed).Limit(1)
	if isUser(p.app, s.caller.Auth) {
		others.AndWhere(dbx.Not(dbx.HashExp{p.users + ".id": s.caller.Auth.Id}))
	}
	return resolver.UpdateQuery(others) != nil || !errors.Is(others.Row(new(int)), sql.ErrNoRows)
}

// comparesAllRelated finds a comparison with all of several related records. PocketBase makes that in a subquery
// to which it applies no list rule, and whose tables it gives this prefix.
func (p *plugin) comparesAllRelated(s userSearch) bool {
	if s.filter == "" {
		return false
	}
	condition, err := search.FilterData(s.filter).BuildExpr(core.NewRecordFieldResolver(p.app, s.collection, s.caller, false))
	return err != nil || strings.Contains(p.app.ConcurrentDB().Select("(1)").Where(condition).Build().SQL(), "__mm_")
}

// publicSchema is an app whose users lack some fields.
type publicSchema struct {
	core.App
	private []string
}

func (s publicSchema) FindCachedCollectionByNameOrId(nameOrID string) (*core.Collection, error) {
	collection, err := s.App.FindCachedCollectionByNameOrId(nameOrID)
	if err != nil {
		return nil, err
	}
	return s.strip(collection), nil
}

func (s publicSchema) strip(collection *core.Collection) *core.Collection {
	if collection.Name != store.Users(s) {
		return collection
	}
	stripped := *collection
	stripped.Fields = slices.DeleteFunc(slices.Clone(collection.Fields), func(field core.Field) bool {
		return slices.Contains(s.private, field.GetName())
	})
	return &stripped
}

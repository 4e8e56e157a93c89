package links

import (
	"errors"
	"math"

	validation "github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"github.com/pocketbase/pocketbase/tools/router"

	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/forms"
	"github.com/pockettill/pockettill/internal/store"
)

const (
	// keySwitchedOff marks a request that asks for a link to start switched off. An unset bool reads as false too.
	keySwitchedOff = "@pbInternalLinkSwitchedOff"
	// keyDrawn marks a slug that is random, and not yet known to be free.
	keyDrawn = "@pbInternalLinkDrawn"
	// keyByUser marks a request by anyone but a superuser.
	keyByUser = "@pbInternalLinkByUser"
)

func (s *shortener) bindRecords() {
	s.app.OnRecordCreateRequest(collection).BindFunc(func(e *core.RecordRequestEvent) error {
		if !ours(e.App) {
			return e.Next()
		}
		info, err := e.RequestInfo()
		if err != nil {
			return err
		}
		e.Record.SetRaw(keySwitchedOff, info.Body["active"] != nil && !e.Record.GetBool("active"))
		if !e.HasSuperuserAuth() {
			e.Record.Set("clicks", 0)
		}
		return e.Next()
	})
	review := func(e *core.RecordRequestEvent) error {
		if !ours(e.App) {
			return e.Next()
		}
		e.Record.SetRaw(keyHost, e.Request.Host)
		e.Record.SetRaw(keyByUser, !e.HasSuperuserAuth())
		if err := forms.CheckDate(e, "expires_at"); err != nil {
			return err
		}
		return e.Next()
	}
	s.app.OnRecordCreateRequest(collection).BindFunc(review)
	s.app.OnRecordUpdateRequest(collection).BindFunc(review)
	s.app.OnRecordCreate(collection).BindFunc(s.prepare)
	s.app.OnRecordUpdate(collection).BindFunc(s.prepare)
	last := &hook.Handler[*core.ModelEvent]{Id: "pockettillFreeSlug", Priority: math.MaxInt, Func: s.checkAgainstOthers}
	s.app.OnModelCreateExecute(collection).Bind(last)
	s.app.OnModelUpdateExecute(collection).Bind(last)

	s.app.OnCollectionUpdate().BindFunc(keepSchema)
	s.app.OnCollectionDelete().BindFunc(keepSchema)

	s.app.OnModelUpdateExecute(collection).Bind(s.withStored(func(e *core.ModelEvent, link *core.Record, stored *storedLink) error {
		// Only the counter writes clicks, so a form that was left open cannot roll them back.
		link.Set("clicks", stored.Clicks)
		keepLock(link, stored)
		return e.Next()
	}))
	s.app.OnModelDeleteExecute(collection).Bind(s.withStored(func(e *core.ModelEvent, link *core.Record, stored *storedLink) error {
		if err := e.Next(); err != nil {
			return err
		}
		if err := errors.Join(s.forgetClicks(e.App, link.Id), s.banSlug(e.App, link, stored)); err != nil {
			return err
		}
		return s.billing.LogUsage(e.App, stored.User, "link_deleted", link.Id)
	}))
}

// checkAgainstOthers runs just before the write, in its transaction.
func (s *shortener) checkAgainstOthers(e *core.ModelEvent) error {
	link := store.RecordOf(e)
	if link == nil || !ours(e.App) {
		return e.Next()
	}
	if err := ensureFree(e.App, link); err != nil {
		return err
	}
	if err := s.refuseLoop(e.App, link); err != nil {
		return err
	}
	return e.Next()
}

// keepSchema refuses a change that would take away what the shortener reads.
func keepSchema(e *core.CollectionEvent) error {
	before, _ := e.App.FindCollectionByNameOrId(e.Collection.Id)
	after := e.Collection
	if e.Type == core.ModelEventTypeDelete {
		after = nil
	}
	if before != nil && before.Name == collection && ours(e.App) {
		if err := engine.KeepFields(before, after, []string{"user", "url", "slug", "title", "active", "expires_at", "clicks", "created", fieldLocked}); err != nil {
			return err
		}
	}
	if before != nil && before.Name == blocksCollection && ours(e.App) {
		if err := engine.KeepFields(before, after, []string{"user", "host"}); err != nil {
			return err
		}
	}
	return e.Next()
}

// ours is false for an app's own collection of that name.
func ours(app core.App) bool { return store.LayoutOf(app).Links }

type storedLink struct {
	User   string `db:"user"`
	Slug   string `db:"slug"`
	Clicks int64  `db:"clicks"`
	Locked bool   `db:"locked_by_admin"`
}

type linkWrite func(e *core.ModelEvent, link *core.Record, stored *storedLink) error

// withStored wraps nothing but the SQL statement, so that none of the app's hooks runs inside its transaction.
func (s *shortener) withStored(write linkWrite) *hook.Handler[*core.ModelEvent] {
	return &hook.Handler[*core.ModelEvent]{Priority: store.Innermost, Func: func(e *core.ModelEvent) error {
		link := store.RecordOf(e)
		if link == nil || !ours(e.App) {
			return e.Next()
		}
		return s.writeBesideStored(e, link, write)
	}}
}

// writeBesideStored runs a write beside the link's stored row, and has the next request see the result.
func (s *shortener) writeBesideStored(e *core.ModelEvent, link *core.Record, write linkWrite) error {
	app := e.App
	defer func() { e.App = app }()
	err := store.Write(app, func(tx core.App) error {
		e.App = tx
		stored, err := store.Value[storedLink](tx, "SELECT user, slug, clicks, locked_by_admin FROM links WHERE id = ?", link.Id)
		if err != nil {
			return err
		}
		store.AfterCommit(tx, func() { s.cache.forget(normalSlug(stored.Slug)) })
		return write(e, link, &stored)
	})
	// PocketBase would answer 400, which tells nobody to retry.
	if store.IsFault(err) {
		return errors.Join(router.NewInternalServerError("", nil), err)
	}
	return err
}

// hasDefaultID is false for an adopted collection with a rule of its own for ids.
func hasDefaultID(link *core.Record) bool {
	id, ok := link.Collection().Fields.GetByName(core.FieldNameId).(*core.TextField)
	return ok && id.AutogeneratePattern == "[a-z0-9]{15}"
}

// prepare tidies and checks what changed, by any way in.
func (s *shortener) prepare(e *core.RecordEvent) error {
	link := e.Record
	if !ours(e.App) {
		return e.Next()
	}
	changed := func(field string) bool {
		return link.IsNew() || link.GetString(field) != link.Original().GetString(field)
	}
	if link.IsNew() && link.Id == "" && hasDefaultID(link) {
		link.Id = store.OrderedID()
	}
	if link.IsNew() {
		link.Set("active", link.GetRaw(keySwitchedOff) != true && !link.GetBool(fieldLocked))
	}
	if changed("url") {
		destination, err := normalURL(link.GetString("url"))
		if err != nil {
			return validation.Errors{"url": validation.NewError("invalid_url", err.Error())}
		}
		link.Set("url", destination)
		if err := s.checkBlocks(e.App, link.GetString("user"), destination); err != nil {
			return err
		}
	}
	if changed("slug") && normalSlug(link.GetString("slug")) == "" {
		link.Set("slug", randomSlug())
		link.SetRaw(keyDrawn, true)
	} else if changed("slug") {
		slug, err := s.checkSlug(e.App, link)
		if err != nil {
			return err
		}
		link.Set("slug", slug)
	}

	err := e.Next()
	var fields validation.Errors
	var failure validation.Error
	if errors.As(err, &fields) && errors.As(fields["slug"], &failure) && failure.Code() == "validation_not_unique" {
		return slugError("slug_taken", "This short name is taken. Choose another.")
	}
	return err
}

package limits

import (
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const longestPath = 4

// hop is a relation that leads from a collection towards the user who pays.
type hop struct{ collection, field string }

// path starts at the metered collection. Its last hop leads to users.
type path []hop

// fit resolves a definition against the schema, or says why it does not fit. It returns a meter either way.
func fit(app core.App, d Definition) (*meter, error) {
	m, layout := &meter{Definition: d}, store.LayoutOf(app)
	if d.Kind == Reported {
		return m, nil
	}
	collection, err := app.FindCollectionByNameOrId(d.Collection)
	if errors.Is(err, sql.ErrNoRows) || d.Collection == "" {
		return m, rules.Invalid("collection", "There is no collection %.80q.", d.Collection)
	} else if err != nil {
		return m, err
	}
	for _, field := range collection.Fields {
		if field.Type() == core.FieldTypeFile && d.Kind == Bytes {
			m.files = append(m.files, field.GetName())
		}
	}
	names := strings.Split(d.Owner, ".")
	if len(names) > longestPath {
		return m, rules.Invalid("owner", "The path to the owner has at most %d steps.", longestPath)
	}
	var hops path
	subject := "collection"
	for _, name := range names {
		relation, _ := collection.Fields.GetByName(name).(*core.RelationField)
		switch {
		case collection.IsView():
			return m, rules.Invalid(subject, "%s is a view, whose rows change without being written. Use the collections behind it.", collection.Name)
		case collection.System || strings.HasPrefix(collection.Name, "billing_") || collection.Name == layout.Logs || collection.Name == layout.Ledger:
			return m, rules.Invalid(subject, "%s is kept by PocketBase or by billing, and cannot be metered.", collection.Name)
		case slices.ContainsFunc(hops, func(h hop) bool { return h.collection == collection.Name }):
			return m, rules.Invalid("owner", "The path %s passes through %s twice.", d.Owner, collection.Name)
		case relation == nil:
			return m, rules.Invalid("owner", "%s has no relation named %.80q. The owner is a path of relations, such as user or org.owner.", collection.Name, name)
		case relation.IsMultiple():
			return m, rules.Invalid("owner", "%s.%s holds several records, so it cannot say who pays.", collection.Name, name)
		}
		hops, subject = append(hops, hop{collection.Name, name}), "owner"
		collection, err = app.FindCollectionByNameOrId(relation.CollectionId)
		if errors.Is(err, sql.ErrNoRows) {
			return m, rules.Invalid("owner", "The relation %s leads to no collection.", name)
		} else if err != nil {
			return m, err
		}
	}
	if collection.Name != layout.Users {
		return m, rules.Invalid("owner", "The path %s ends at %s. It must end at %s.", d.Owner, collection.Name, layout.Users)
	}
	m.path = hops
	return m, nil
}

// parent reads where a stored record's hop leads. Names come from the schema, which allows only letters, digits and _.
func (h hop) parent(app core.App, id string) (string, error) {
	return store.Value[string](app, "SELECT `"+h.field+"` FROM `"+h.collection+"` WHERE id = ?", id)
}

// chain is a record's ancestors, by level. It has a gap where they end early, and for the record and all below it.
type chain []string

// owner is empty for a record that belongs to nobody.
func (c chain) owner() string { return c[len(c)-1] }

// above follows the path upward from the parent of a record at a level.
func (p path) above(app core.App, level int, parent string) (c chain, err error) {
	c = make(chain, len(p)+1)
	c[level+1] = parent
	for l := level + 1; err == nil && l < len(p) && c[l] != ""; l++ {
		c[l+1], err = p[l].parent(app, c[l])
	}
	return c, err
}

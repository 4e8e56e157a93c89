package store

import (
	"context"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"
	"github.com/pocketbase/pocketbase/tools/types"
)

// Table maps a collection to a struct whose first tagged field is the id.
type Table[T any] struct {
	Name    string
	columns []column
	from    string
	insert  string
}

// NewTable describes the collection name by the db tags of T.
func NewTable[T any](name string) Table[T] {
	columns := columnsOf(reflect.TypeFor[T]())
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = "`" + c.name + "`"
	}
	list := strings.Join(names, ", ")
	return Table[T]{
		Name:    name,
		columns: columns,
		from:    "SELECT " + list + " FROM " + name + " WHERE ",
		insert:  "INSERT INTO " + name + " (" + list + ") VALUES (?" + strings.Repeat(", ?", len(names)-1) + ")",
	}
}

// Describe gives the collection's name and the columns that are used.
func (t Table[T]) Describe() (name string, columns []string) {
	for _, c := range t.columns {
		columns = append(columns, c.name)
	}
	return t.Name, columns
}

// Where returns the rows that match a condition.
func (t Table[T]) Where(app core.App, condition string, args ...any) ([]T, error) {
	return List[T](app, t.from+condition, args...)
}

// First returns the first row that matches, or nil.
func (t Table[T]) First(app core.App, condition string, args ...any) (*T, error) {
	rows, err := t.Where(app, condition+" LIMIT 1", args...)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	return &rows[0], nil
}

func (t Table[T]) values(row *T) []any {
	value := reflect.ValueOf(row).Elem()
	values := make([]any, len(t.columns))
	for i, c := range t.columns {
		values[i] = encode(value.FieldByIndex(c.index).Interface())
	}
	return values
}

// Same reports whether two rows would be stored alike.
func (t Table[T]) Same(a, b *T) bool {
	return reflect.DeepEqual(t.values(a), t.values(b))
}

// InsertNew adds a row without record hooks, and reports false when a unique index already holds it.
func (t Table[T]) InsertNew(app core.App, row *T) (bool, error) {
	added, err := Exec(app, t.insert+" ON CONFLICT DO NOTHING", t.values(row)...)
	return added > 0, err
}

// Save writes a row as a record, so that realtime and the app's hooks see it. A row without an id is new.
func (t Table[T]) Save(app core.App, row *T) error {
	collection, err := app.FindCachedCollectionByNameOrId(t.Name)
	if err != nil {
		return err
	}
	id := reflect.ValueOf(row).Elem().FieldByIndex(t.columns[0].index)
	record := core.NewRecord(collection)
	if id.String() == "" {
		id.SetString(core.GenerateDefaultRandomId())
	} else if record, err = app.FindRecordById(collection, id.String()); err != nil {
		return err
	}
	for i, value := range t.values(row) {
		name := t.columns[i].name
		// PocketBase lets a time stand in for an autodate field's own only when it is set raw.
		if _, stamped := collection.Fields.GetByName(name).(*core.AutodateField); !stamped {
			record.Set(name, value)
		} else if at, err := types.ParseDateTime(value); err == nil {
			record.SetRaw(name, at)
		}
	}
	return SaveRecord(app, record)
}

type ownWriteKey struct{}

// SaveRecord saves a record as billing's own write, which the guards on its fields let through.
func SaveRecord(app core.App, record *core.Record) error {
	return app.SaveNoValidateWithContext(context.WithValue(context.Background(), ownWriteKey{}, true), record)
}

// IsOwnWrite reports whether a record event comes from SaveRecord.
func IsOwnWrite(ctx context.Context) bool {
	return ctx != nil && ctx.Value(ownWriteKey{}) != nil
}

// OrderedID returns a record id that sorts by creation, so that a busy log appends to its index.
func OrderedID() string {
	const width = 15
	prefix := strconv.FormatInt(time.Now().UnixMilli(), 36)
	return prefix + security.PseudorandomStringWithAlphabet(width-len(prefix), core.DefaultIdAlphabet)
}

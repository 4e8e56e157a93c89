package store

import (
	"context"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/pocketbase/dbx"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/security"
	"github.com/pocketbase/pocketbase/tools/types"
)

// Table maps a table to a struct. For a collection, the first tagged field is the id.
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

// Each visits the rows that match a condition, as the function of that name does.
func (t Table[T]) Each(app core.App, condition string, args []any, visit func(*T)) error {
	return Each(app, t.from+condition, args, visit)
}

// First returns the first row that matches, or nil.
func (t Table[T]) First(app core.App, condition string, args ...any) (*T, error) {
	rows, err := t.Where(app, condition+" LIMIT 1", args...)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	return &rows[0], nil
}

// Put adds a row to a table that is no collection, or replaces the one with its key.
func (t Table[T]) Put(app core.App, row *T) error {
	return Run(app, "REPLACE"+strings.TrimPrefix(t.insert, "INSERT"), t.values(row)...)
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

// Save writes a row of a collection. No hook of the app runs before the commit; after it, they and realtime hear of it.
// A row without an id is new.
func (t Table[T]) Save(app core.App, row *T) error {
	collection, err := app.FindCachedCollectionByNameOrId(CollectionName(app, t.Name))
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
	if err := writeRecord(app, record); err != nil {
		return err
	}
	AnnouncerOf(app).saved(app, record)
	return nil
}

func writeRecord(app core.App, record *core.Record) error {
	steps := []string{core.InterceptorActionUpdateExecute}
	if record.IsNew() {
		steps = []string{core.InterceptorActionCreate, core.InterceptorActionCreateExecute}
	}
	// These fields fill themselves in, the app's own included.
	for _, field := range record.Collection().Fields {
		if field.Type() != core.FieldTypeAutodate && field.Type() != core.FieldTypeText {
			continue
		}
		for _, step := range steps {
			if err := field.(core.RecordInterceptor).Intercept(context.Background(), app, record, step, func() error { return nil }); err != nil {
				return err
			}
		}
	}
	values, err := record.DBExport(app)
	if err != nil {
		return err
	}
	if record.IsNew() {
		_, err = app.NonconcurrentDB().Insert(record.TableName(), values).Execute()
	} else {
		_, err = app.NonconcurrentDB().Update(record.TableName(), values, dbx.HashExp{"id": record.Id}).Execute()
	}
	return err
}

// OrderedID returns a record id that sorts by creation, so that a busy log appends to its index.
func OrderedID() string {
	const width = 15
	prefix := strconv.FormatInt(time.Now().UnixMilli(), 36)
	return prefix + security.PseudorandomStringWithAlphabet(width-len(prefix), core.DefaultIdAlphabet)
}

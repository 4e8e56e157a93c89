package store

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"reflect"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/tools/types"
	"github.com/spf13/cast"
)

type column struct {
	name  string
	index []int
}

var columnsByType sync.Map

func columnsOf(t reflect.Type) []column {
	if found, ok := columnsByType.Load(t); ok {
		return found.([]column)
	}
	var columns []column
	for _, field := range reflect.VisibleFields(t) {
		if name := field.Tag.Get("db"); name != "" {
			columns = append(columns, column{name, field.Index})
		}
	}
	columnsByType.Store(t, columns)
	return columns
}

// encode gives a value the form in which PocketBase stores it.
func encode(value any) any {
	switch v := value.(type) {
	case string, int, int32, int64, bool, nil:
		return v
	case time.Time:
		if v.IsZero() {
			return ""
		}
		return v.UTC().Format(types.DefaultDateLayout)
	}
	switch v := reflect.ValueOf(value); v.Kind() {
	case reflect.String:
		return v.String()
	case reflect.Map:
		if v.Len() == 0 {
			return "{}"
		}
		// The maps stored here hold only what came from JSON.
		text, _ := json.Marshal(value)
		return string(text)
	default:
		return value
	}
}

func encodeAll(values []any) []any {
	encoded := make([]any, len(values))
	for i, value := range values {
		encoded[i] = encode(value)
	}
	return encoded
}

func targets(into any) []any {
	value := reflect.ValueOf(into).Elem()
	if _, isTime := into.(*time.Time); isTime || value.Kind() != reflect.Struct {
		return []any{decoder{value}}
	}
	columns := columnsOf(value.Type())
	list := make([]any, len(columns))
	for i, c := range columns {
		list[i] = decoder{value.FieldByIndex(c.index)}
	}
	return list
}

type decoder struct{ into reflect.Value }

var _ sql.Scanner = decoder{}

func (d decoder) Scan(source any) error {
	if source == nil || source == "" {
		return nil
	}
	switch d.into.Kind() {
	case reflect.String:
		d.into.SetString(cast.ToString(source))
	case reflect.Int, reflect.Int64:
		d.into.SetInt(cast.ToInt64(source))
	case reflect.Bool:
		d.into.SetBool(cast.ToBool(source))
	case reflect.Map:
		return json.Unmarshal([]byte(cast.ToString(source)), d.into.Addr().Interface())
	default:
		at, ok := d.into.Addr().Interface().(*time.Time)
		if !ok {
			return fmt.Errorf("cannot read a column into %s", d.into.Type())
		}
		parsed, err := types.ParseDateTime(source)
		*at = parsed.Time()
		return err
	}
	return nil
}

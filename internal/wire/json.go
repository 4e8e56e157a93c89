package wire

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
)

// JSON is a decoded value whose fields may be missing, null, or a string where a number was promised.
type JSON struct{ value any }

// Decode keeps numbers as they were written, so that no amount passes through a float.
func Decode(data []byte) (JSON, error) {
	var value any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	err := decoder.Decode(&value)
	return JSON{value}, err
}

// At follows a path of keys.
func (j JSON) At(path ...string) JSON {
	for _, key := range path {
		object, _ := j.value.(map[string]any)
		j = JSON{object[key]}
	}
	return j
}

// Has reports whether there is anything but null at a path.
func (j JSON) Has(path ...string) bool { return j.At(path...).value != nil }

// Text is the scalar at a path, or "".
func (j JSON) Text(path ...string) string {
	switch value := j.At(path...).value.(type) {
	case string:
		return value
	case json.Number:
		return value.String()
	case bool:
		return strconv.FormatBool(value)
	default:
		return ""
	}
}

// Int is the whole number at a path, or 0.
func (j JSON) Int(path ...string) int {
	number, _ := strconv.Atoi(j.Text(path...))
	return number
}

// List is the array at a path. PHP writes some arrays as objects, whose values come in the order of their keys.
func (j JSON) List(path ...string) (list []JSON) {
	switch value := j.At(path...).value.(type) {
	case []any:
		for _, item := range value {
			list = append(list, JSON{item})
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			list = append(list, JSON{value[key]})
		}
	}
	return list
}

// IsList reports whether the value is an array.
func (j JSON) IsList() bool {
	_, ok := j.value.([]any)
	return ok
}

// IsObject reports whether the value is an object.
func (j JSON) IsObject() bool {
	_, ok := j.value.(map[string]any)
	return ok
}

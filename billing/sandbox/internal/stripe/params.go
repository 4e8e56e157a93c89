package stripe

import (
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// spec maps each parameter of a call to its type: "int", "bool", "a|b|c", or ""
// for text. In names, [] is any index and [*] any metadata key.
type spec map[string]string

var (
	indexPattern    = regexp.MustCompile(`\[\d*\]`)
	metadataPattern = regexp.MustCompile(`^(metadata|.*\[metadata\])(?:\[([^\[\]]+)\])?$`)
)

func parseSpec(text string) spec {
	accepts := spec{"expand[]": ""}
	for _, field := range strings.Fields(text) {
		name, kind, _ := strings.Cut(field, ":")
		accepts[name] = kind
	}
	return accepts
}

func (accepts spec) check(form url.Values) *apiError {
	for _, key := range slices.Sorted(maps.Keys(form)) {
		value, name := form.Get(key), key
		if match := metadataPattern.FindStringSubmatch(key); match != nil {
			if len(match[2]) > 40 || len([]rune(value)) > 500 {
				return invalid(key, "Metadata keys can have up to 40 characters, and values up to 500.")
			}
			name = match[1] + "[*]"
		}
		kind, known := accepts[indexPattern.ReplaceAllString(name, "[]")]
		if !known {
			return invalid(key, "Received unknown parameter: %s", key).withCode("parameter_unknown")
		}
		if value == "" && !canBeUnset(name) {
			return invalid(key, "You passed an empty string for '%s', which cannot be unset.", key).withCode("parameter_invalid_empty")
		}
		if value != "" && !fits(kind, value) {
			return invalid(key, "Invalid %s: must be %s", key, strings.ReplaceAll(kind, "|", " or "))
		}
	}
	return nil
}

func canBeUnset(name string) bool {
	return strings.HasSuffix(name, "[*]") || slices.Contains([]string{"cancel_at", "description", "email", "name", "pause_collection", "phone"}, name)
}

func fits(kind, value string) bool {
	return kind == "" || slices.ContainsFunc(strings.Split(kind, "|"), func(option string) bool {
		switch option {
		case "int":
			n, err := strconv.ParseInt(value, 10, 64)
			return err == nil && n >= 0
		case "bool":
			return value == "true" || value == "false"
		}
		return value == option
	})
}

// params is a call whose form has passed its spec.
type params struct {
	url.Values
	id, path string
	// version is the API version that the call asked for, and staff marks one from the dashboard.
	version string
	staff   bool
}

func (p params) require(keys ...string) *apiError {
	for _, key := range keys {
		if !p.Has(key) {
			return required(key)
		}
	}
	return nil
}

func (p params) int(key string) int64 {
	n, _ := strconv.ParseInt(p.Get(key), 10, 64)
	return n
}

func (p params) bool(key string) bool { return p.Get(key) == "true" }

// set overwrites target if the call has the parameter.
func (p params) set(target *string, key string) {
	if p.Has(key) {
		*target = p.Get(key)
	}
}

// passes reports whether value passes the optional filter named key.
func (p params) passes(key, value string) bool { return !p.Has(key) || p.Get(key) == value }

func (p params) list(key string) []string {
	values := slices.Clone(p.Values[key+"[]"])
	for i := 0; p.Has(index(key, i)); i++ {
		values = append(values, p.Get(index(key, i)))
	}
	return values
}

// hasUnder reports whether any parameter is nested in prefix.
func (p params) hasUnder(prefix string) bool {
	for key := range p.Values {
		if strings.HasPrefix(key, prefix+"[") {
			return true
		}
	}
	return false
}

// metadata merges the entries under key into a copy of old. An empty value unsets.
func (p params) metadata(key string, old map[string]string) map[string]string {
	merged := map[string]string{}
	if !p.Has(key) {
		maps.Copy(merged, old)
	}
	for param := range p.Values {
		if name, ok := strings.CutPrefix(param, key+"["); ok {
			merged[strings.TrimSuffix(name, "]")] = p.Get(param)
		}
	}
	maps.DeleteFunc(merged, func(_, value string) bool { return value == "" })
	return merged
}

func index(key string, i int) string { return key + "[" + strconv.Itoa(i) + "]" }

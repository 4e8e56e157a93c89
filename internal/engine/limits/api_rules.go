package limits

import (
	"strings"

	"github.com/ganigeorgiev/fexpr"
	"github.com/pocketbase/pocketbase/core"
)

// openRules names the API rules of a collection that let a caller make anyone the owner. It goes by what they compare.
func openRules(collection *core.Collection, toOwner path, movesCount bool) (open []string) {
	const body = "@request.body."
	field, route := toOwner[0].field, ""
	for _, link := range toOwner {
		route += link.field + "."
	}
	denies := func(a, b, modifier string) bool { return a == body+field+modifier && b == "false" }
	// The relation, or something behind it, is the caller or is theirs.
	ties := func(a, b string) bool {
		a = strings.TrimSuffix(strings.TrimPrefix(a, body), ".id") + "."
		return strings.HasPrefix(a, field+".") && (b == "@request.auth.id" || strings.HasPrefix(b, "@collection.")) ||
			strings.HasPrefix(route, a) && strings.HasPrefix(b, "@request.auth.")
	}
	if !everyBranch(collection.CreateRule, func(a, b string) bool { return ties(a, b) || denies(a, b, ":isset") }) {
		open = append(open, collection.Name+"."+field+" in the create rule")
	}
	if movesCount && !everyBranch(collection.UpdateRule, func(a, b string) bool {
		return denies(a, b, ":isset") || denies(a, b, ":changed") || a == body+field && b == field || strings.HasPrefix(a, body) && ties(a, b)
	}) {
		open = append(open, collection.Name+"."+field+" in the update rule")
	}
	return open
}

// everyBranch reports whether each alternative of a rule has an equality that guards, either way round.
func everyBranch(rule *string, guards func(a, b string) bool) bool {
	if rule == nil {
		return true
	}
	groups, _ := fexpr.Parse(*rule)
	return guarded(groups, guards)
}

func guarded(groups []fexpr.ExprGroup, guards func(a, b string) bool) (branch bool) {
	for i, group := range groups {
		if i > 0 && group.Join == fexpr.JoinOr {
			if !branch {
				return false
			}
			branch = false
		}
		switch item := group.Item.(type) {
		case fexpr.Expr:
			equality := (item.Op == fexpr.SignEq || item.Op == fexpr.SignAnyEq) && item.Left.Type == fexpr.TokenIdentifier && item.Right.Type == fexpr.TokenIdentifier
			branch = branch || equality && (guards(item.Left.Literal, item.Right.Literal) || guards(item.Right.Literal, item.Left.Literal))
		case []fexpr.ExprGroup:
			branch = branch || guarded(item, guards)
		}
	}
	return branch
}

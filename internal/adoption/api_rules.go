package adoption

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ganigeorgiev/fexpr"
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
)

// comparison is one of a rule between a billing field of the paying user and a text.
type comparison struct{ path, field, value string }

// surveyRules finds the rules whose meaning would change once every user has one of billing's statuses and tiers.
func surveyRules(app core.App, users *core.Collection, mapped map[string]string, plan *Plan) error {
	collections, err := app.FindAllCollections()
	schema := schema{collections, users}
	for _, c := range collections {
		for _, rule := range []*string{c.ListRule, c.ViewRule, c.CreateRule, c.UpdateRule, c.DeleteRule, c.AuthRule, c.ManageRule} {
			if rule != nil {
				// PocketBase has checked the rule; an empty one gives nothing to look at.
				groups, _ := fexpr.Parse(*rule)
				reportOutdated(c, schema.comparisons(c, groups), mapped, plan)
			}
		}
		if strings.Contains(c.ViewQuery, "subscription_status") {
			plan.Note("The view " + c.Name + " reads subscription_status. If that is the users', it becomes one of " + strings.Join(rules.Statuses, ", ") + ".")
		}
	}
	return err
}

// reportOutdated lets a rule pass that names billing's value as well as the old one, so that it can be mended before the move.
func reportOutdated(c *core.Collection, all []comparison, mapped map[string]string, plan *Plan) {
	for _, old := range all {
		wanted, known := old.equivalent(mapped)
		problem := fmt.Sprintf("A rule of %q compares %s with %q, which billing never sets.", c.Name, old.path, old.value)
		switch {
		case !known:
			plan.Clash(problem, "Say what that status means with --status, and the next dry run says what to compare with.")
		case !slices.Contains(all, wanted):
			plan.Clash(problem, fmt.Sprintf("Those users will have %q in %s, so compare with that as well, or instead.", wanted.value, wanted.path))
		}
	}
}

// equivalent is what billing stores where the app stored this value.
func (c comparison) equivalent(mapped map[string]string) (_ comparison, known bool) {
	lower := strings.ToLower(c.value)
	target := mapped[lower]
	switch {
	case c.field == "subscription_tier" && (lower == "pro" || slices.Contains(trialStatuses, lower)):
		c.value = "pro"
	case slices.Contains(unpaidStatuses, lower):
		c.value = rules.StatusFree
	case c.field == "subscription_tier", slices.Contains(rules.Statuses, c.value):
	case slices.Contains(rules.Statuses, target):
		c.value = target
	case target != "":
		c = comparison{strings.TrimSuffix(c.path, "status") + "tier", "subscription_tier", target}
	case slices.Contains(lapsedStatuses, lower):
		c.value = rules.StatusCancelled
	case slices.Contains(payingStatuses, lower), slices.Contains(trialStatuses, lower):
		c.value = rules.StatusPro
	default:
		return c, false
	}
	return c, true
}

type schema struct {
	collections []*core.Collection
	users       *core.Collection
}

func (s schema) comparisons(on *core.Collection, groups []fexpr.ExprGroup) (found []comparison) {
	for _, group := range groups {
		switch item := group.Item.(type) {
		case []fexpr.ExprGroup:
			found = append(found, s.comparisons(on, item)...)
		case fexpr.ExprGroup:
			found = append(found, s.comparisons(on, []fexpr.ExprGroup{item})...)
		case fexpr.Expr:
			found = append(append(found, s.compared(on, item.Left, item.Right)...), s.compared(on, item.Right, item.Left)...)
		}
	}
	return found
}

var modifier = regexp.MustCompile(`:\w+`)

func (s schema) compared(on *core.Collection, name, other fexpr.Token) []comparison {
	value, isNull := other.Literal, other.Type == fexpr.TokenIdentifier && other.Literal == "null"
	if name.Type != fexpr.TokenIdentifier || other.Type != fexpr.TokenText && !isNull {
		return nil
	} else if isNull {
		value = ""
	}
	path := modifier.ReplaceAllString(name.Literal, "")
	steps := strings.Split(path, ".")
	field := steps[len(steps)-1]
	if field != "subscription_status" && field != "subscription_tier" || s.users.Fields.GetByName(field) == nil || s.follow(on, steps[:len(steps)-1]) != s.users.Id {
		return nil
	}
	return []comparison{{path, field, value}}
}

// follow gives the id of the collection that a path ends in, or "" if it ends in none.
func (s schema) follow(c *core.Collection, steps []string) string {
	switch start := strings.Join(steps[:min(len(steps), 2)], "."); {
	case start == "@request.auth":
		c, steps = s.users, steps[2:]
	case start == "@request.body" && len(steps) > 2:
		steps = steps[2:]
	case strings.HasPrefix(start, "@collection."):
		c, steps = s.find(steps[1]), steps[2:]
	}
	for i := 0; c != nil && i < len(steps); i++ {
		if relation, ok := c.Fields.GetByName(steps[i]).(*core.RelationField); ok {
			c = s.find(relation.CollectionId)
		} else if at := strings.LastIndex(steps[i], "_via_"); at >= 0 {
			c = s.find(steps[i][:at])
		} else {
			return ""
		}
	}
	if c == nil {
		return ""
	}
	return c.Id
}

func (s schema) find(nameOrID string) *core.Collection {
	if i := slices.IndexFunc(s.collections, func(c *core.Collection) bool { return c.Id == nameOrID || strings.EqualFold(c.Name, nameOrID) }); i >= 0 {
		return s.collections[i]
	}
	return nil
}

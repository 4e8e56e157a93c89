package migrations

import (
	"slices"
	"strings"

	"github.com/ganigeorgiev/fexpr"
	"github.com/pocketbase/pocketbase/core"
)

// checkStatusRules finds the rules whose meaning would change once every user has one of billing's statuses and tiers.
func checkStatusRules(tx core.App) error {
	collections, err := tx.FindAllCollections()
	if err != nil {
		return err
	}
	for _, c := range collections {
		for _, rule := range []*string{c.ListRule, c.ViewRule, c.CreateRule, c.UpdateRule, c.DeleteRule, c.AuthRule, c.ManageRule} {
			if rule == nil {
				continue
			}
			// PocketBase has checked the rule; an empty one gives nothing to look at.
			groups, _ := fexpr.Parse(*rule)
			if field, value, found := outdatedComparison(groups, c.Name == "users"); found {
				return clash("a rule of %q compares %s with %q, which billing never sets: the status is one of %s, and the tier is free without a plan",
					c.Name, field, value, strings.Join(statuses, ", "))
			}
		}
	}
	return nil
}

func outdatedComparison(groups []fexpr.ExprGroup, onUsers bool) (field, value string, found bool) {
	for _, group := range groups {
		switch item := group.Item.(type) {
		case []fexpr.ExprGroup:
			field, value, found = outdatedComparison(item, onUsers)
		case fexpr.ExprGroup:
			field, value, found = outdatedComparison([]fexpr.ExprGroup{item}, onUsers)
		case fexpr.Expr:
			if field, value, found = outdated(item.Left, item.Right, onUsers); !found {
				field, value, found = outdated(item.Right, item.Left, onUsers)
			}
		}
		if found {
			return field, value, true
		}
	}
	return "", "", false
}

func outdated(name, other fexpr.Token, onUsers bool) (field, value string, found bool) {
	path, _, _ := strings.Cut(name.Literal, ":")
	field, value = path[strings.LastIndex(path, ".")+1:], other.Literal
	if other.Type == fexpr.TokenIdentifier && value == "null" {
		value = ""
	} else if other.Type != fexpr.TokenText {
		return "", "", false
	}
	if name.Type != fexpr.TokenIdentifier || strings.HasPrefix(path, "@request.body.") || field == path && !onUsers {
		return "", "", false
	}
	return field, value, field == "subscription_status" && !slices.Contains(statuses, value) ||
		field == "subscription_tier" && value != "free" && (slices.Contains(unpaidStatuses, strings.ToLower(value)) || value == "Pro" || value == "PRO")
}

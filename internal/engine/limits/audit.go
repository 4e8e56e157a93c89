package limits

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ganigeorgiev/fexpr"
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// isOff compares each level of a count with the collections. One statement reads both, so writes can go on meanwhile.
func (m *meter) isOff(app core.App, c count) (bool, error) {
	weight, from := "1", "`"+m.Collection+"` t0"
	if m.Kind == Bytes {
		weight, from = "0", from+" LEFT JOIN _billing_files f ON f.count = ?1 AND f.record = t0.id"
	}
	for _, field := range m.files {
		// A file whose size was never noted makes the sum wrong.
		column := "t0.`" + field + "`"
		weight += " + (SELECT coalesce(sum(coalesce((SELECT s.value FROM json_each(f.sizes) s WHERE s.key = n.value), 1)), 0) FROM json_each(iif(" +
			column + " LIKE '[%' AND json_valid(" + column + "), " + column + ", json_array(" + column + "))) n WHERE n.value != '')"
	}
	for level, link := range m.path {
		if level > 0 {
			from += fmt.Sprintf(" JOIN `%s` t%d ON t%[2]d.id = t%d.`%s`", link.collection, level, level-1, m.path[level-1].field)
		}
		off, err := store.Value[bool](app, fmt.Sprintf(`SELECT 1 FROM (SELECT t%d.`+"`%s`"+` AS node, %s AS amount FROM %s
			UNION ALL SELECT node, -amount FROM _billing_held WHERE count = ?1 AND level = ?2)
			WHERE node != '' GROUP BY node HAVING sum(amount) != 0 LIMIT 1`, level, link.field, weight, from), c.ID, level+1)
		if err != nil || off {
			return off, err
		}
	}
	return false, nil
}

// Audit is what doctor says of the meters. Each list has their names, or for Open the rules that are meant.
type Audit struct{ Unfit, Counting, Off, Open []string }

// Audit reads every metered collection, so it is for commands.
func (s *Service) Audit() (audit Audit, err error) {
	set, err := s.load(s.app)
	for i := 0; err == nil && i < len(set.all); i++ {
		err = s.audit(set.all[i], &audit)
	}
	return audit, err
}

func (s *Service) audit(m *meter, audit *Audit) error {
	if m.InCode || m.Kind == Reported {
		return nil
	}
	if _, err := fit(m.Definition, s.app.FindCollectionByNameOrId); err != nil {
		audit.Unfit = append(audit.Unfit, m.Name+": "+err.Error())
		return nil
	}
	for _, link := range m.path {
		collection, err := s.app.FindCollectionByNameOrId(link.collection)
		if err != nil {
			return err
		}
		for _, rule := range openRules(collection, link.field, m.Kind.Held()) {
			if !slices.Contains(audit.Open, rule) {
				audit.Open = append(audit.Open, rule)
			}
		}
	}
	c, err := countOf(s.app, m)
	if err != nil || !m.Kind.Held() {
		return err
	}
	if c.Stage == counting {
		audit.Counting = append(audit.Counting, m.Name)
		return nil
	}
	off, err := m.isOff(s.app, c)
	if off {
		audit.Off = append(audit.Off, m.Name)
	}
	return err
}

// RepairCounts counts again each meter that is off, and returns their names.
func (s *Service) RepairCounts(ctx context.Context) ([]string, error) {
	audit, err := s.Audit()
	if err != nil {
		return nil, err
	}
	err = store.Write(s.app, func(tx core.App) error {
		set, err := s.load(tx)
		for i := 0; err == nil && i < len(set.all); i++ {
			if slices.Contains(audit.Off, set.all[i].Name) {
				err = s.startCount(tx, set.all[i])
			}
		}
		return err
	})
	return audit.Off, errors.Join(err, s.Count(ctx))
}

// openRules names the API rules of a collection that let a caller make anyone the owner. It goes by what they mention.
func openRules(collection *core.Collection, field string, movesCount bool) (open []string) {
	names := func(token fexpr.Token, prefixes ...string) bool {
		return token.Type == fexpr.TokenIdentifier && slices.ContainsFunc(prefixes, func(prefix string) bool {
			return token.Literal == prefix || strings.HasPrefix(token.Literal, prefix+".") || strings.HasPrefix(token.Literal, prefix+":")
		})
	}
	given := "@request.body." + field
	if !everyBranch(collection.CreateRule, func(a, b fexpr.Token) bool {
		return names(a, field, given) && names(b, "@request.auth", "@collection") || a.Literal == given+":isset"
	}) {
		open = append(open, collection.Name+"."+field+" in the create rule")
	}
	if movesCount && !everyBranch(collection.UpdateRule, func(a, _ fexpr.Token) bool { return names(a, given) }) {
		open = append(open, collection.Name+"."+field+" in the update rule")
	}
	return open
}

// everyBranch reports whether each alternative of a rule has a comparison that guards, either way round.
func everyBranch(rule *string, guards func(a, b fexpr.Token) bool) bool {
	if rule == nil {
		return true
	}
	groups, _ := fexpr.Parse(*rule)
	return guarded(groups, guards)
}

func guarded(groups []fexpr.ExprGroup, guards func(a, b fexpr.Token) bool) (branch bool) {
	for i, group := range groups {
		if i > 0 && group.Join == fexpr.JoinOr {
			if !branch {
				return false
			}
			branch = false
		}
		switch item := group.Item.(type) {
		case fexpr.Expr:
			branch = branch || guards(item.Left, item.Right) || guards(item.Right, item.Left)
		case []fexpr.ExprGroup:
			branch = branch || guarded(item, guards)
		}
	}
	return branch
}

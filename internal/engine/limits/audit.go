package limits

import (
	"context"
	"errors"
	"fmt"
	"slices"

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
	if _, err := fit(s.app, m.Definition); err != nil {
		audit.Unfit = append(audit.Unfit, m.Name+": "+err.Error())
		return nil
	}
	for level, link := range m.path {
		collection, err := s.app.FindCollectionByNameOrId(link.collection)
		if err != nil {
			return err
		}
		for _, rule := range openRules(collection, m.path[level:], m.Kind.Held()) {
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

package limits

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const maxLabel = 80

var meterName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,49}$`)

// WriteMeter checks a change to billing_meters, makes it through write, and brings the products and counts in line.
func (s *Service) WriteMeter(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	return store.Write(app, func(tx core.App) error {
		old, err := Definitions.First(tx, "id = ?", record.Id)
		if err != nil {
			return err
		}
		var m *meter
		if !deleting {
			m, err = s.checkMeter(tx, record, old)
		} else if old != nil && old.InCode {
			err = rules.Refuse("name", "read_only", "The meter %s is defined in the program. Remove it there, or make it unlimited on every plan.", old.Name)
		}
		if err != nil {
			return err
		}
		if err := write(tx); err != nil {
			return err
		}
		s.edited(tx)
		store.AfterCommit(tx, s.accounts.ForgetCatalog)
		switch {
		case deleting && old == nil:
			return nil
		case deleting:
			return removeMeter(tx, old)
		case old == nil:
			return s.addMeter(tx, m)
		case m.Kind.Held() && (old.Collection != m.Collection || old.Owner != m.Owner):
			return s.startCount(tx, m)
		case old.Resets == never && m.Resets != never:
			// What has been used stays for the rest of this month.
			return store.RunOnce(tx, "UPDATE OR REPLACE _billing_usage SET period = ? WHERE meter = ? AND period = ?",
				rules.NextMonth(s.accounts.Now(), s.accounts.Location()), m.Name, rules.Forever)
		}
		return nil
	})
}

// checkMeter also fills in the record's defaults.
func (s *Service) checkMeter(tx core.App, record *core.Record, old *Definition) (*meter, error) {
	text := func(field string) string { return strings.TrimSpace(record.GetString(field)) }
	d := Definition{ID: record.Id, Name: text("name"), Label: text("label"), Kind: Kind(text("kind")), Collection: text("collection"),
		Owner: text("owner"), Resets: text("resets"), Mail: record.GetBool("mail"), InCode: record.GetBool("in_code")}
	if utf8.RuneCountInString(d.Label) > maxLabel {
		return nil, rules.Invalid("label", "A label has at most %d characters.", maxLabel)
	}
	if old != nil && old.InCode {
		d.Label, d.Mail = old.Label, old.Mail
		if d != *old {
			return nil, rules.Refuse("name", "read_only", "The meter %s is defined in the program, so only its label and mail can be edited.", old.Name)
		}
		return &meter{Definition: d}, nil
	}
	if err := s.checkDefinition(d, old); err != nil {
		return nil, err
	}
	if !d.Kind.Held() {
		d.Resets = cmp.Or(d.Resets, monthly)
	}
	if d.Kind != Reported {
		d.Owner = cmp.Or(d.Owner, "user")
	}
	m, err := fit(tx, d)
	if err != nil {
		return nil, err
	}
	if d.Kind == Bytes && len(m.files) == 0 && (old == nil || old.Collection != d.Collection) {
		return nil, rules.Invalid("collection", "%s has no file field, so it holds no bytes.", d.Collection)
	}
	if len(m.path) > 0 {
		m.Collection = m.path[0].collection
	}
	record.Load(map[string]any{"name": m.Name, "label": m.Label, "collection": m.Collection, "owner": m.Owner, "resets": m.Resets})
	return m, nil
}

func (s *Service) checkDefinition(d Definition, old *Definition) error {
	switch {
	case !meterName.MatchString(d.Name):
		return rules.Invalid("name", "A name is up to 50 letters, digits and _, and starts with a letter.")
	case slices.ContainsFunc(s.configured, func(m Meter) bool { return m.Name == d.Name }):
		return rules.Invalid("name", "The program defines a meter named %s already.", d.Name)
	case slices.ContainsFunc(s.configured, func(m Meter) bool { return d.Kind == Creates && m.LogAction == d.Name+"_created" }):
		return rules.Invalid("name", "Another meter logs %s_created already. Choose another name.", d.Name)
	case d.InCode:
		return rules.Refuse("in_code", "read_only", "Only billing sets in_code.")
	case !slices.Contains([]Kind{Creates, Records, Bytes, Reported}, d.Kind):
		return rules.Invalid("kind", "Choose a kind: creates, records, bytes or reported.")
	case old != nil && old.Name != d.Name:
		return rules.Invalid("name", "Products and code know this meter as %s, so its name stays. Change its label, or add another meter.", old.Name)
	case old != nil && old.Kind != d.Kind:
		return rules.Invalid("kind", "The limits that are set for this meter would mean something else. Add another meter instead.")
	case d.Kind == Reported && d.Collection != "":
		return rules.Invalid("collection", "A reported meter counts what your code reports, so it has no collection.")
	case d.Kind == Reported && d.Owner != "":
		return rules.Invalid("owner", "Each report names its user, so a reported meter has no owner.")
	case d.Kind.Held() && d.Resets != "":
		return rules.Invalid("resets", "A %s meter counts what is held now, so it does not reset.", d.Kind)
	}
	return nil
}

// addMeter also clears what an earlier meter of the code may have left under the name.
func (s *Service) addMeter(tx core.App, m *meter) error {
	err := errors.Join(removeMeter(tx, &m.Definition),
		store.Run(tx, `UPDATE billing_products SET quotas = json_set(iif(json_type(quotas) = 'object', quotas, '{}'), '$.' || ?, -1) WHERE kind = 'plan'`, m.Name))
	if err != nil || !m.Kind.Held() {
		return err
	}
	return s.startCount(tx, m)
}

// startUnstarted is for the meters whose rows were made without billing, as by a migration under stock PocketBase.
func (s *Service) startUnstarted(tx core.App) error {
	set, err := s.load(tx)
	if err != nil {
		return err
	}
	for _, m := range set.all {
		if m.InCode {
			continue
		}
		err := store.Run(tx, `UPDATE billing_products SET quotas = json_insert(iif(json_type(quotas) = 'object', quotas, '{}'), ?1, -1)
		WHERE kind = 'plan' AND (SELECT quotas ->> ?1 IS NULL FROM billing_products WHERE slug = 'free')`, "$."+m.Name)
		c, countErr := countOf(tx, m)
		err = errors.Join(err, countErr)
		if err == nil && m.Kind.Held() && len(m.path) > 0 && c.ID == 0 {
			err = s.startCount(tx, m)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func removeMeter(tx core.App, d *Definition) error {
	for _, statement := range []string{
		"UPDATE billing_products SET quotas = json_remove(quotas, '$.' || ?1) WHERE json_type(quotas) = 'object'",
		"UPDATE billing_products SET overage = json_remove(overage, '$.' || ?1) WHERE json_type(overage) = 'object'",
		"DELETE FROM _billing_usage WHERE meter = ?1",
		"DELETE FROM _billing_days WHERE meter = ?1",
		"DELETE FROM _billing_reports WHERE meter = ?1",
	} {
		if err := store.RunOnce(tx, statement, d.Name); err != nil {
			return err
		}
	}
	return retireCount(tx, d.ID)
}

// CheckCollection refuses a change of schema that would lift a limit. before is nil for a new collection, and after for a deletion.
func (s *Service) CheckCollection(app core.App, before, after *core.Collection) error {
	if after != nil {
		if err := s.checkConfigured(app, before, after); err != nil {
			return err
		}
	}
	set, err := s.load(app)
	if err != nil || before == nil {
		return err
	}
	for _, m := range set.all {
		level := slices.IndexFunc(m.path, func(h hop) bool { return h.collection == before.Name })
		if level < 0 || m.InCode {
			continue
		}
		if after == nil || after.Name != before.Name && level == 0 {
			return rules.Invalid("name", "The meter %s needs the collection %s, so it cannot be removed or renamed. Delete the meter first.", m.Name, before.Name)
		}
		field := m.path[level].field
		was, _ := before.Fields.GetByName(field).(*core.RelationField)
		if now, _ := after.Fields.GetByName(field).(*core.RelationField); now == nil || now.Id != was.Id || now.IsMultiple() {
			return rules.Invalid("fields", "The meter %s finds who pays by %s.%s, so that must stay a single relation of that name. Change the meter first.", m.Name, before.Name, field)
		}
	}
	return nil
}

// FollowCollection is called once a change of schema is stored. Files that went with a field no longer count.
func (s *Service) FollowCollection(app core.App, before, after *core.Collection) error {
	return store.Write(app, func(tx core.App) error {
		s.edited(tx)
		lostFiles := slices.ContainsFunc(before.Fields, func(field core.Field) bool {
			was, isFile := field.(*core.FileField)
			now, _ := after.Fields.GetById(field.GetId()).(*core.FileField)
			return isFile && (now == nil || was.IsMultiple() && !now.IsMultiple())
		})
		set, err := s.load(tx)
		for i := 0; err == nil && lostFiles && i < len(set.all); i++ {
			if m := set.all[i]; m.Kind == Bytes && m.Collection == after.Name {
				err = s.startCount(tx, m)
			}
		}
		return err
	})
}

// Overrides is billing_limits: the higher limits of single accounts.
var Overrides = store.NewTable[struct {
	ID    string `db:"id"`
	User  string `db:"user"`
	Meter string `db:"meter"`
	Quota int64  `db:"quota"`
}]("billing_limits")

// WriteOverride checks a change to billing_limits, and makes it through write.
func (s *Service) WriteOverride(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	switch quota := record.GetFloat("quota"); {
	case deleting:
	case record.GetString("user") == "":
		return rules.Invalid("user", "Choose the user who pays.")
	case record.GetString("meter") == "":
		return rules.Invalid("meter", "Choose a meter.")
	case quota < provider.Unlimited || quota > rules.MaxQuota:
		return rules.Invalid("quota", "A limit is from 0 to %d, or -1 for unlimited.", rules.MaxQuota)
	}
	return store.Write(app, func(tx core.App) error {
		s.accounts.Touch(tx, record.GetString("user"))
		return write(tx)
	})
}

package migrations

import "github.com/pocketbase/pocketbase/core"

func text(name, help string) *core.TextField { return &core.TextField{Name: name, Help: help} }
func date(name, help string) *core.DateField { return &core.DateField{Name: name, Help: help} }
func flag(name, help string) *core.BoolField { return &core.BoolField{Name: name, Help: help} }

func object(name, help string) *core.JSONField { return &core.JSONField{Name: name, Help: help} }

func integer(name, help string) *core.NumberField {
	return &core.NumberField{Name: name, Help: help, OnlyInt: true}
}

func choice(name, help string, values ...string) *core.SelectField {
	return &core.SelectField{Name: name, Help: help, Values: values, MaxSelect: 1}
}

// label is a text field that the dashboard shows wherever a relation points at its record.
func label(name, help string) *core.TextField {
	return &core.TextField{Name: name, Help: help, Presentable: true}
}

func relation(name, help string, to *core.Collection) *core.RelationField {
	return &core.RelationField{Name: name, Help: help, CollectionId: to.Id, MaxSelect: 1}
}

// ownedBy is a relation whose record goes when the user does.
func ownedBy(name, help string, users *core.Collection) *core.RelationField {
	field := relation(name, help, users)
	field.CascadeDelete = true
	return field
}

func created() *core.AutodateField { return &core.AutodateField{Name: "created", OnCreate: true} }

func updated() *core.AutodateField {
	return &core.AutodateField{Name: "updated", OnCreate: true, OnUpdate: true}
}

type index struct {
	name, columns, where string
	unique               bool
}

// ownerOnly also keeps guests from matching the rows that have no user.
const ownerOnly = `@request.auth.id != "" && user = @request.auth.id`

func collection(name, readRule string, fields []core.Field, indexes ...index) *core.Collection {
	c := core.NewBaseCollection(name)
	if readRule != "" {
		c.ListRule, c.ViewRule = &readRule, &readRule
	}
	c.Fields.Add(fields...)
	for _, i := range indexes {
		c.AddIndex("idx_"+name+"_"+i.name, i.unique, i.columns, i.where)
	}
	return c
}

package migrations

import (
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/dbutils"
)

func clash(format string, args ...any) error {
	return fmt.Errorf("PocketTill cannot adopt this database, and has changed nothing: "+format, args...)
}

// create saves want, or merges it into the app's own collection of that name, whose rules and data stay.
func create(tx core.App, want *core.Collection) (*core.Collection, error) {
	have, err := tx.FindCollectionByNameOrId(want.Name)
	if errors.Is(err, sql.ErrNoRows) {
		return want, tx.Save(want)
	}
	if err != nil {
		return nil, err
	}
	if !have.IsBase() {
		return nil, clash("%q is a collection of type %s, and PocketTill needs the name; rename it", have.Name, have.Type)
	}
	if err := mergeFields(have, want.Fields[1:]); err != nil {
		return nil, err
	}
	for _, definition := range want.Indexes {
		i := dbutils.ParseIndex(definition)
		sameAsWanted := func(existing string) bool {
			other := dbutils.ParseIndex(existing)
			other.IndexName = i.IndexName
			return other.Build() == i.Build()
		}
		if !slices.ContainsFunc(have.Indexes, sameAsWanted) {
			have.Indexes = append(have.Indexes, definition)
		}
	}
	if err := tx.Save(have); err != nil {
		return nil, clash("the rows or indexes of %q do not fit what PocketTill needs (%w); mend or rename it", have.Name, err)
	}
	return have, nil
}

func mergeFields(have *core.Collection, wanted []core.Field) error {
	for _, want := range wanted {
		existing := have.Fields.GetByName(want.GetName())
		if existing == nil {
			have.Fields.Add(want)
		} else if !fit(existing, want) {
			return clash("%s.%s is a %s field that cannot hold PocketTill's single %s value; rename the field",
				have.Name, want.GetName(), existing.Type(), want.Type())
		}
	}
	return nil
}

// fit reports whether an existing field can stand in for the wanted one, and adds the choices it lacks.
func fit(existing, want core.Field) bool {
	switch have := existing.(type) {
	case *core.SelectField:
		if choices, ok := want.(*core.SelectField); ok {
			for _, value := range choices.Values {
				if !slices.Contains(have.Values, value) {
					have.Values = append(have.Values, value)
				}
			}
		}
		return !have.IsMultiple() && (want.Type() == core.FieldTypeSelect || want.Type() == core.FieldTypeText)
	case *core.RelationField:
		target, ok := want.(*core.RelationField)
		return ok && !have.IsMultiple() && have.CollectionId == target.CollectionId
	case *core.TextField:
		return want.Type() == core.FieldTypeText || want.Type() == core.FieldTypeSelect
	case *core.URLField:
		return want.GetName() == "url"
	case *core.NumberField:
		// A required number refuses 0, which every counter and balance starts at.
		have.Required = false
	case *core.AutodateField:
		return want.Type() == core.FieldTypeAutodate || want.GetName() == "timestamp"
	}
	return existing.Type() == want.Type()
}

// addFields extends a collection that an earlier migration has made.
func addFields(tx core.App, name string, fields ...core.Field) (*core.Collection, error) {
	have, err := tx.FindCollectionByNameOrId(name)
	if err != nil {
		return nil, err
	}
	if err := mergeFields(have, fields); err != nil {
		return nil, err
	}
	return have, tx.Save(have)
}

package adoption

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// customer ties a user to a provider's customer or order.
type customer struct{ user, provider, reference string }

var (
	customerField = regexp.MustCompile(`^(stripe)?(customer(id)?|id)$`)
	ownerField    = regexp.MustCompile(`^(user|owner)(id)?$`)
	// Only these collections are taken for the users' own. A customer of an organisation is not its owner's.
	sideCollection = regexp.MustCompile(`^(stripe|user)?(customer|subscription)s?$`)

	userField      = regexp.MustCompile(`^user(id)?$`)
	statusField    = regexp.MustCompile(`^(subscription)?status$`)
	periodEndField = regexp.MustCompile(`^(current)?periodend$`)
	cancelField    = regexp.MustCompile(`^cancelatperiodend$`)
	trialEndField  = regexp.MustCompile(`trial.*(end|until|expir)`)
)

// ownerOf names the field of a collection that holds the user, or "".
func (s *survey) ownerOf(c *core.Collection) string {
	if c.Id == s.users.Id {
		return "id"
	}
	var relations []string
	for _, field := range c.Fields {
		if relation, ok := field.(*core.RelationField); ok && relation.CollectionId == s.users.Id && !relation.IsMultiple() {
			relations = append(relations, relation.Name)
		}
	}
	if len(relations) == 1 {
		return relations[0]
	}
	return fieldLike(c, ownerField)
}

// stripeIDs names the text field of a collection that holds ids with a prefix, or "".
func (s *survey) stripeIDs(c *core.Collection, names *regexp.Regexp, prefix string) (string, error) {
	for _, field := range c.Fields {
		if name := field.GetName(); field.Type() == core.FieldTypeText && name != "id" && names.MatchString(plain(name)) {
			used, err := store.Value[bool](s.app, "SELECT 1 FROM `"+c.Name+"` WHERE `"+name+"` GLOB ? LIMIT 1", prefix+"*")
			if err != nil || used {
				return name, err
			}
		}
	}
	return "", nil
}

var anyField = regexp.MustCompile(``)

// readSides finds the customers and subscriptions that the app keeps beside its users.
func (s *survey) readSides() error {
	collections, err := s.app.FindAllCollections(core.CollectionTypeBase, core.CollectionTypeAuth)
	if err != nil {
		return err
	}
	named, _, _ := strings.Cut(s.choices.Customers, ".")
	if named != "" && named != None {
		if err := s.readNamed(); err != nil {
			return err
		}
	}
	for _, c := range collections {
		if c.System || strings.HasPrefix(c.Name, "billing_") || named == None && c.Id != s.users.Id {
			continue
		}
		field, err := s.stripeIDs(c, customerField, "cus_")
		if err != nil {
			return err
		}
		owner := s.ownerOf(c)
		recognised := owner != "" && (c.Id == s.users.Id || sideCollection.MatchString(plain(c.Name)))
		switch {
		case field == "" || c.Name == named:
		case recognised:
			err = s.readCustomers(c, field, owner)
		case named == "" && userField.MatchString(plain(owner)):
			s.plan.Clash(fmt.Sprintf("%s.%s holds Stripe's customer ids, each beside a user.", c.Name, field),
				"Pass --customers "+c.Name+" if those users are the payers, and --customers none if they are not.")
		default:
			s.plan.Note(fmt.Sprintf("%s.%s holds Stripe's customer ids, and is left alone. If each belongs to one user, --customers %[1]s links them.", c.Name, field))
		}
		if err == nil && recognised && c.Id != s.users.Id {
			err = s.readSubscriptions(c, owner)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *survey) readNamed() (err error) {
	name, field, _ := strings.Cut(s.choices.Customers, ".")
	c, _ := s.app.FindCollectionByNameOrId(name)
	if c == nil {
		s.plan.Clash(fmt.Sprintf("There is no collection %q.", name), "Check --customers.")
		return nil
	}
	if field == "" {
		field, err = s.stripeIDs(c, anyField, "cus_")
	}
	switch owner := cmp.Or(s.choices.CustomerOwner, s.ownerOf(c)); {
	case err != nil:
		return err
	case c.Fields.GetByName(field) == nil:
		s.plan.Clash(c.Name+" has no such field with Stripe's customer ids.", "Name one, as in --customers "+c.Name+".stripe_customer_id.")
	case c.Fields.GetByName(owner) == nil:
		s.plan.Clash("It is not clear which field of "+c.Name+" holds the user.", "Name it with --customer-owner.")
	default:
		if err := s.readCustomers(c, field, owner); err != nil || c.Id == s.users.Id || sideCollection.MatchString(plain(c.Name)) {
			return err
		}
		return s.readSubscriptions(c, owner)
	}
	return nil
}

func (s *survey) readCustomers(c *core.Collection, field, owner string) error {
	rows, err := readRows(s.app, c, field, owner)
	linked, orphans := 0, 0
	for _, r := range rows {
		switch id := strings.TrimSpace(r[field]); {
		case !strings.HasPrefix(id, "cus_"):
		case s.byID[r[owner]] == nil:
			orphans++
		default:
			linked++
			s.link(r[owner], "stripe", id)
		}
	}
	s.plan.Note(fmt.Sprintf("Stripe's customers in %s.%s are linked to their users: %d.", c.Name, field, linked))
	if orphans > 0 {
		s.plan.Note(fmt.Sprintf("Customers in %s that name no user: %d. `billing reconcile` lists what they have bought as unclaimed.", c.Name, orphans))
	}
	return err
}

func (s *survey) link(user, provider, reference string) {
	key := provider + "/" + reference
	switch owner := s.owners[key]; {
	case reference == "" || owner == user:
	case owner != "":
		s.plan.Clash(fmt.Sprintf("There is more than one user with the %s id %q: %s and %s.", provider, reference, owner, user), "Leave it on the user who pays.")
	default:
		s.owners[key], s.linked[user] = user, true
		s.plan.customers = append(s.plan.customers, customer{user, provider, reference})
	}
}

// readSubscriptions takes only rows with Stripe's ids, since a collection of that name may be about newsletters.
func (s *survey) readSubscriptions(c *core.Collection, owner string) error {
	id, err := s.stripeIDs(c, anyField, "sub_")
	status, end, cancel, trial := fieldLike(c, statusField), fieldLike(c, periodEndField), fieldLike(c, cancelField), fieldLike(c, trialEndField)
	if err != nil || id == "" || status == "" {
		return err
	}
	rows, err := readRows(s.app, c, id, owner, status, end, cancel, trial)
	for _, r := range rows {
		if user := r[owner]; strings.HasPrefix(r[id], "sub_") && s.byID[user] != nil {
			s.mirrored[user] = append(s.mirrored[user], claim{user: user, field: c.Name + "." + status, status: r[status], mirrored: true,
				periodEnd: r.dateOrNone(end), trialEnd: r.dateOrNone(trial), cancelled: r[cancel] == "true"})
		}
	}
	return err
}

package adoption

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
)

type survey struct {
	app     core.App
	users   *core.Collection
	choices *Choices
	plan    *Plan
	now     time.Time

	status, tier, trialEnd string
	byID                   map[string]row
	// owners has the user of each customer, and linked the users who have one.
	owners   map[string]string
	linked   map[string]bool
	mirrored map[string][]claim
}

var (
	endsField = regexp.MustCompile(`end(s|sat|son|at|date|time|ts)?$|until|till|paidto|expir|through|renew|next(bill|pay)`)
	// paidField is a name that speaks of paying even where there is no status.
	paidField = regexp.MustCompile(`subscription|paid|premium`)
	// otherStatus and otherPlan are names under which apps keep what billing calls the status and the tier.
	otherStatus = regexp.MustCompile(`^(is(pro|premium|paid|subscribed)|premium|(plan|billing|payment|subscription)status)$`)
	otherPlan   = regexp.MustCompile(`^(subscription)?(plan|tier)$|^subscriptiontype$`)
)

// ownFields are billing's, and an app that has one of that name would lose what is in it.
var ownFields = []string{"billing_account", "billing_features"}

// Survey adds to a plan what the app's data says of who pays.
func Survey(app core.App, users *core.Collection, plan *Plan) error {
	s := &survey{app: app, users: users, choices: ChoicesOf(app), plan: plan, now: time.Now(),
		byID: map[string]row{}, owners: map[string]string{}, linked: map[string]bool{}, mirrored: map[string][]claim{}}
	s.status, s.tier = fieldOr(s.choices.StatusField, "subscription_status"), fieldOr(s.choices.PlanField, "subscription_tier")
	s.trialEnd = fieldLike(users, trialEndField)
	for flag, field := range map[string]string{"--status-field": s.choices.StatusField, "--plan-field": s.choices.PlanField, "--paid-until": s.choices.PaidUntil} {
		if field != "" && field != None && users.Fields.GetByName(field) == nil {
			plan.Clash(fmt.Sprintf("%s has no field %q.", users.Name, field), "Check "+flag+".")
		}
	}

	candidates := s.paidUntilCandidates()
	otherFields := []string{fieldLike(users, otherStatus), fieldLike(users, otherPlan)}
	rows, err := readRows(app, users, slices.Concat(candidates, otherFields, ownFields, []string{"email", s.status, s.tier, s.trialEnd, s.choices.PaidUntil,
		"subscription_status", "current_period_end", "cancel_at_period_end", "stripe_customer_id", "digistore_subscription_id", "token_balance"})...)
	if err != nil {
		return err
	}
	for _, user := range rows {
		s.byID[user["id"]] = user
		s.link(user["id"], "digistore24", user["digistore_subscription_id"])
		if balance, _ := strconv.ParseFloat(user["token_balance"], 64); balance != math.Trunc(balance) {
			plan.Clash("The user "+user["id"]+" has a token_balance that is not a whole number.", "Round it.")
		}
	}
	if err := s.readSides(); err != nil {
		return err
	}
	s.checkOtherFields(rows, otherFields[0], otherFields[1])
	s.decide(rows, candidates)
	return surveyRules(app, users, s.choices.Statuses, plan)
}

func fieldOr(chosen, usual string) string {
	if chosen == "" || chosen == None {
		return usual
	}
	return chosen
}

// checkOtherFields asks about fields that billing would not read although they seem to say who pays, or would overwrite.
func (s *survey) checkOtherFields(users []row, status, plan string) {
	says := func(field string, matches func(value string) bool) bool {
		return slices.ContainsFunc(users, func(user row) bool { return matches(strings.ToLower(user[field])) })
	}
	paid := func(value string) bool { return value != "false" && !slices.Contains(unpaidStatuses, value) }
	// A plan's name alone is no sign of billing: an app without any may have one.
	sells := len(s.linked) > 0 || says(s.status, paid)
	for _, other := range []struct {
		field, flag, chosen string
		inDoubt             bool
	}{
		{status, "--status-field", s.choices.StatusField, !says(s.status, paid) && (sells || strings.HasSuffix(plain(status), "status"))},
		{plan, "--plan-field", s.choices.PlanField, !says(s.tier, paid) && sells},
	} {
		switch name := s.users.Name + "." + other.field; {
		case other.chosen != "" || other.field == s.status || other.field == s.tier || !says(other.field, paid):
		case other.inDoubt:
			s.plan.Clash(name+" seems to say who pays, or for what.", fmt.Sprintf("Pass %s %s if it does, and %[1]s none if it does not.", other.flag, other.field))
		default:
			s.plan.Note(fmt.Sprintf("%s may say who pays, and is left alone. %s %s reads it.", name, other.flag, other.field))
		}
	}
	if s.status != "subscription_status" && says("subscription_status", paid) {
		s.plan.Clash("--status-field would hide what subscription_status says.", "If "+s.status+" names the plan, pass it as --plan-field.")
	}
	for _, field := range ownFields {
		holds := says(field, func(value string) bool { return !slices.Contains([]string{"", "null", "{}"}, value) })
		if holds && s.users.Fields.GetByName("billing_snapshot") == nil {
			s.plan.Clash(s.users.Name+"."+field+" holds the app's own values, and billing needs the name.", "Rename the field.")
		}
	}
}

// paidUntilCandidates are the app's own fields that may hold the date, while none is named.
func (s *survey) paidUntilCandidates() (names []string) {
	for _, field := range s.users.Fields {
		name := field.GetName()
		ours := slices.Contains([]string{"current_period_end", "cancel_at_period_end", "monthly_reset_date", "billing_review_at"}, name)
		if s.choices.PaidUntil == "" && !ours && name != s.trialEnd && (endsField.MatchString(plain(name)) || field.Type() == core.FieldTypeDate) {
			names = append(names, name)
		}
	}
	return names
}

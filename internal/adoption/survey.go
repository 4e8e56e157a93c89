package adoption

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/collect"
)

type survey struct {
	app     core.App
	users   *core.Collection
	choices *Choices
	plan    *Plan
	now     time.Time

	status, trialEnd string
	byID             map[string]row
	// owners has the user of each customer, and linked the users who have one.
	owners   map[string]string
	linked   map[string]bool
	mirrored map[string][]claim
}

var (
	endsField = regexp.MustCompile(`end(s|sat|at|date|time)?$|until|expir|through|renew`)
	// paidField is a name that speaks of paying even where there is no status.
	paidField = regexp.MustCompile(`subscription|paid|premium`)
	planField = regexp.MustCompile(`^(plan|tier|subscription(plan|type)?|is(pro|premium|paid|subscribed)|premium|(plan|billing|payment|subscription)status)$`)
)

// Survey adds to a plan what the app's data says of who pays.
func Survey(app core.App, users *core.Collection, plan *Plan) error {
	s := &survey{app: app, users: users, choices: ChoicesOf(app), plan: plan, now: time.Now(),
		byID: map[string]row{}, owners: map[string]string{}, linked: map[string]bool{}, mirrored: map[string][]claim{}}
	s.status, s.trialEnd = cmp.Or(s.choices.StatusField, "subscription_status"), fieldLike(users, trialEndField)
	for flag, field := range map[string]string{"--status-field": s.choices.StatusField, "--paid-until": s.choices.PaidUntil} {
		if field != "" && field != None && users.Fields.GetByName(field) == nil {
			plan.Clash(fmt.Sprintf("%s has no field %q.", users.Name, field), "Check "+flag+".")
		}
	}
	if other := fieldLike(users, planField); other != "" && users.Fields.GetByName(s.status) == nil {
		plan.Note(fmt.Sprintf("%s.%s may say who pays, and is left alone. --status-field %[2]s gives its users plans.", users.Name, other))
	}

	candidates := s.paidUntilCandidates()
	rows, err := readRows(app, users, append(slices.Clone(candidates), "email", s.status, s.trialEnd, s.choices.PaidUntil, "subscription_tier",
		"current_period_end", "cancel_at_period_end", "stripe_customer_id", "digistore_subscription_id", "token_balance")...)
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
	s.decide(rows, candidates)
	return surveyRules(app, users, plan)
}

// paidUntilCandidates are the app's own fields that may hold the date, while none is named.
func (s *survey) paidUntilCandidates() (names []string) {
	for _, field := range s.users.Fields {
		name := field.GetName()
		ours := name == "current_period_end" || name == "cancel_at_period_end"
		if s.choices.PaidUntil == "" && !ours && name != s.trialEnd && endsField.MatchString(plain(name)) {
			names = append(names, name)
		}
	}
	return names
}

func (s *survey) claimsOf(user row) []claim {
	own := claim{user: user["id"], field: s.users.Name + "." + s.status, status: strings.TrimSpace(user[s.status]), tier: strings.TrimSpace(user["subscription_tier"]),
		periodEnd: user.dateOrNone("current_period_end"), trialEnd: user.dateOrNone(s.trialEnd), cancelled: user["cancel_at_period_end"] == "true"}
	if own.status == "" && own.tier != "" {
		own.field = s.users.Name + ".subscription_tier"
	}
	return append([]claim{own}, s.mirrored[own.user]...)
}

// best judges a user's claims with the date in a field, and gives the one that decides.
func (s *survey) best(user row, dateField string) (decisive claim, best outcome) {
	for i, c := range s.claimsOf(user) {
		var paidUntil time.Time
		if !c.mirrored {
			paidUntil = user.dateOrNone(dateField)
		}
		o := judge(c, s.choices.Statuses, paidUntil, s.linked[c.user], s.now)
		if o.unclear != "" {
			return c, o
		}
		if i == 0 || o.outranks(best) || decisive.value() == "" && best.plan == "" {
			decisive, best = c, o
		}
	}
	return decisive, best
}

func (s *survey) decide(users []row, candidates []string) {
	counts, unclear, swayed := map[StatusRow]int{}, map[Clash]int{}, map[string]int{}
	for _, user := range users {
		if _, readable := user.date(s.choices.PaidUntil); !readable {
			s.plan.Clash(fmt.Sprintf("The user %s has %.40q in %s, which is no date.", user["id"], user[s.choices.PaidUntil], s.choices.PaidUntil), "Mend or empty it.")
		}
		c, o := s.best(user, s.choices.PaidUntil)
		for _, field := range candidates {
			if user.dateOrNone(field).IsZero() || c.value() == "" && !paidField.MatchString(plain(field)) {
				continue
			}
			_, dated := s.best(user, field)
			if o.unclear != "" && dated.unclear == "" && dated.over {
				// A trial that ended by the only date there is.
				o = dated
			} else if dated.live() != o.live() || dated.live() && !dated.ends.Equal(o.ends) && !s.linked[c.user] {
				swayed[field]++
			}
		}
		plan, term := o.describe()
		counts[StatusRow{Field: c.field, Value: c.value(), Plan: plan, Term: term}]++
		if o.unclear != "" {
			unclear[Clash{fmt.Sprintf("%s is %q, which %s", c.field, c.value(), o.unclear), c.value()}]++
		}
		s.record(user, c, o)
	}

	for row, count := range counts {
		row.Users = count
		s.plan.Statuses = append(s.plan.Statuses, row)
	}
	slices.SortFunc(s.plan.Statuses, func(a, b StatusRow) int {
		return cmp.Or(cmp.Compare(a.Field, b.Field), cmp.Compare(a.Value, b.Value), cmp.Compare(a.Plan, b.Plan), cmp.Compare(a.Term, b.Term))
	})
	for _, doubt := range slices.SortedFunc(maps.Keys(unclear), func(a, b Clash) int { return cmp.Compare(a.Problem, b.Problem) }) {
		s.plan.Clash(fmt.Sprintf("For %s, %s.", countUsers(unclear[doubt]), doubt.Problem),
			fmt.Sprintf("Map it with --status %q, to a plan's slug, or to free, cancelled or frozen.", doubt.Remedy+"=pro"))
	}
	for _, field := range collect.SortedKeys(swayed) {
		s.plan.Clash(fmt.Sprintf("%s.%s looks like the date until which a user has paid, and would change the access of %s.", s.users.Name, field, countUsers(swayed[field])),
			"Pass --paid-until "+field+" if it is, and --paid-until none if it is not.")
	}
	s.checkMappings()
}

func countUsers(n int) string {
	if n == 1 {
		return "1 user"
	}
	return strconv.Itoa(n) + " users"
}

// checkMappings notes a flag that was probably mistyped.
func (s *survey) checkMappings() {
	for _, value := range collect.SortedKeys(s.choices.Statuses) {
		if !slices.ContainsFunc(s.plan.Statuses, func(row StatusRow) bool { return strings.EqualFold(row.Value, value) }) {
			s.plan.Note(fmt.Sprintf("--status maps %q, which decides for no user.", value))
		}
	}
}

func (s *survey) record(user row, c claim, o outcome) {
	if o.plan != "" || o.frozen {
		s.plan.grants = append(s.plan.grants, grant{c.user, o, s.linked[c.user]})
	}
	person := Person{ID: c.user, Email: user["email"], Why: fmt.Sprintf("%s is %q", c.field, c.value())}
	switch {
	case o.claimed && !o.live():
		if !o.ends.IsZero() {
			person.Why += ", and it ended on " + o.ends.Format(time.DateOnly)
		}
		s.plan.Losing = append(s.plan.Losing, person)
	case !o.claimed && o.live():
		person.Why += ", and it is paid until " + o.ends.Format(time.DateOnly)
		s.plan.Gaining = append(s.plan.Gaining, person)
	}
}

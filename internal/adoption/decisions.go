package adoption

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/internal/collect"
)

func (s *survey) claimsOf(user row) []claim {
	own := claim{user: user["id"], field: s.users.Name + "." + s.status, status: strings.TrimSpace(user[s.status]), tier: strings.TrimSpace(user[s.tier]),
		periodEnd: user.dateOrNone("current_period_end"), trialEnd: user.dateOrNone(s.trialEnd), cancelled: user["cancel_at_period_end"] == "true"}
	if own.status == "" && own.tier != "" {
		own.field = s.users.Name + "." + s.tier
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
			// Whatever its name, a date ahead is worth asking about for someone who has cancelled.
			date, cancelled := user.dateOrNone(field), strings.HasPrefix(strings.ToLower(c.status), "cancel")
			named := endsField.MatchString(plain(field)) && (c.value() != "" || paidField.MatchString(plain(field)))
			if date.IsZero() || !named && (!cancelled || date.Before(s.now)) {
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
		if !slices.ContainsFunc(s.plan.Statuses, func(row StatusRow) bool {
			status, _, _ := strings.Cut(row.Value, "/")
			return strings.EqualFold(row.Value, value) || strings.EqualFold(status, value)
		}) {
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

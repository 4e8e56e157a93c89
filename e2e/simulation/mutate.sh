#!/usr/bin/env bash
# Breaks one guarantee at a time, in a copy that only the compiler sees, and demands that the simulation notices.
# ONLY picks the mutants whose name has it.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mutate() {
	local name=$1 file=internal/engine/$2 change=$3 symptom=$4
	[[ $name == *${ONLY:-}* ]] || return 0
	sed "$change" "$file" >"$work/mutant.go"
	if cmp -s "$file" "$work/mutant.go"; then
		echo "$name: the change no longer fits $file" >&2
		exit 1
	fi
	printf '{"Replace": {"%s": "%s"}}' "$PWD/$file" "$work/mutant.go" >"$work/overlay.json"
	go test -c -vet=off -ldflags='-s -w' -gcflags='./...=-N -l' -overlay "$work/overlay.json" -o "$work/simulation" ./e2e/simulation
	if "$work/simulation" -test.run "$histories" -rapid.checks 100 -rapid.shrinktime 1ms >"$work/output" 2>&1 || ! grep -q "failed after.*$symptom" "$work/output"; then
		echo "$name: the simulation did not notice. $(grep -m1 -o 'failed after.*' "$work/output" | cut -c1-300)" >&2
		exit 1
	fi
	echo "$name: $(grep -m1 -o 'failed after.*' "$work/output" | sed -E 's/ (for|in) [[{].*//' | cut -c1-160)"
}

histories=CustomerHistories
mutate 'De-duplication' sales/ownership.go 's/p.TokensPosted += move.Amount//' 'tokens for'
mutate 'Per-customer ordering' sales/apply.go 's/c.Revision != revision/false/' 'subscriptions that renew'
mutate 'The quota check' limits/quota.go 's/past <= 0 {/past <= 0 || quota.Used == quota.Limit {/' '\(links made and refused\|tokens for\)'
mutate 'Disputes at Polar' ../../billing/polar/payments.go 's/"needs_response", "under_review", "lost"/"none"/' '\(without paying\|tokens for\)'

histories=CompanyHistories
tokens='tokens, and those that lapse'
mutate 'Quotas for each seat' rules/seats.go 's/if u.Product.QuotasPerSeat {/if false {/' 'limit='
mutate 'Tokens for each seat' rules/seats.go 's/case u.Product.TokensPerSeat:/case false:/' "$tokens"
mutate 'Seats in use stay' sales/seats.go 's/seats < min(needed, h.SeatsKept(c))/false/' 'want 409'
mutate 'Members beyond the seats' accounts/refresh.go 's/freeSeats > 0/true/' 'plan='
mutate 'Seats that were given up' accounts/seats.go 's/inUse < a.SeatsKept(c)/inUse < a.Seats()/' 'want 409'
mutate 'Tokens lapse' rules/wallet.go 's/if !w.running(lot) {/if false {/' "$tokens"
mutate 'Spending takes what lapses soonest' rules/wallet.go '/^func (w \*Wallet) draw/,/^}/s/range w.Lots/range slices.Backward(w.Lots)/' "$tokens"
mutate 'A refund spares what has lapsed' rules/paid_months.go 's/lot.Given - lot.Lapsed/lot.Given/' "$tokens"
mutate 'No day earns twice' rules/paid_months.go 's/above = min(above, max(rate-e.rate, 0))/above = rate/' "$tokens"
mutate 'One allowance a month' rules/allowance.go 's/ || lot.Source == fromTeam//' "$tokens"
mutate 'One trial' sales/checkout_conflicts.go 's/!buyer.Own.TrialUsed && !a.HadTrial()/buyer != nil/' '\(charge\|periodEnd\)'
mutate 'Holds lapse' accounts/token_holds.go 's/if !rules.Due(h.ExpiresAt, by) {/if !rules.Due(h.ExpiresAt, by.AddDate(-1, 0, 0)) {/' "\($tokens\|402\)"
mutate 'Holds stay within the balance' accounts/token_holds.go 's/checkSpend(tx, h.Payer, purse, hold.Amount)/checkSpend(tx, h.Payer, purse, 1)/' 'holds that passed'
mutate 'A company holds what its members hold' limits/standing.go 's/m.owner = ?3 AND a.owner = ?3/FALSE/' '\(used=\|uploads made\)'
mutate "A member's own counter" limits/quota.go 's/if d.own != d.payer {/if false {/' 'used='
mutate 'The turn of the month' accounts/month_turn.go 's/AND NOT EXISTS (SELECT 1 FROM _billing_lots WHERE user = ?2) AND NOT `+freeAllowance/`/' "\($tokens\|402\)"

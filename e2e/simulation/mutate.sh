#!/usr/bin/env bash
# Breaks one guarantee at a time, in a copy that only the compiler sees, and demands that the simulation notices.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mutate() {
	local name=$1 file=$2 change=$3 symptom=$4
	sed "$change" "$file" >"$work/mutant.go"
	if cmp -s "$file" "$work/mutant.go"; then
		echo "$name: the change no longer fits $file" >&2
		exit 1
	fi
	printf '{"Replace": {"%s": "%s"}}' "$PWD/$file" "$work/mutant.go" >"$work/overlay.json"
	go test -c -overlay "$work/overlay.json" -o "$work/simulation" ./e2e/simulation
	if "$work/simulation" -test.run CustomerHistories -rapid.checks 100 -rapid.shrinktime 1ms >"$work/output" || ! grep -q "failed after.*$symptom" "$work/output"; then
		echo "$name: the simulation did not notice" >&2
		exit 1
	fi
	echo "$name: $(grep -m1 -o 'failed after.*' "$work/output" | sed -E 's/ (for|in) [[{].*//' | cut -c1-160)"
}

mutate 'De-duplication' internal/engine/sales/ownership.go 's/p.TokensPosted += entry.Amount//' 'tokens for'
mutate 'Per-customer ordering' internal/engine/sales/apply.go 's/c.Revision != revision/false/' 'subscriptions that renew'
mutate 'The quota check' internal/engine/limits/quota.go 's/past <= 0 {/past <= 0 || quota.Used == quota.Limit {/' '\(links made and refused\|tokens for\)'

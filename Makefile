# Tools are installed under their version, so that a new version is noticed.
TOOLS := $(CURDIR)/bin/tools
GOLANGCI_LINT := $(TOOLS)/golangci-lint@v2.15.0/golangci-lint
export STRIPE_MOCK := $(TOOLS)/stripe-mock@v0.162.0/stripe-mock
export STRIPE_MOCK_RECENT := $(TOOLS)/stripe-mock@v0.203.0/stripe-mock
export LITESTREAM := $(TOOLS)/litestream@v0.5.18/litestream

# golangci-lint vets the code, and the tests are quicker with less garbage collection.
GO_TEST := GOGC=400 go test -vet=off

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
BUILD := CGO_ENABLED=0 go build -ldflags '-s -w -X main.version=$(VERSION)'
# The customer histories, which are told a second time under awkward hooks.
HISTORIES := ./billing ./billing/stripe ./billing/digistore24 ./billing/payplus
CONCURRENT := ./billing ./billing/digistore24 ./billing/payplus ./billing/sandbox ./billing/stripe ./hooks ./hooks/links ./internal/store
PLATFORMS := linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64 windows-arm64

.PHONY: build check test test-go test-web browser lint race pages check-pages dist bench simulate mutate crash fuzz

build:
	$(BUILD) -o bin/pockettill .

# The loop between commits: everything that needs neither the built binary nor a browser.
check: $(GOLANGCI_LINT)
	$(GOLANGCI_LINT) run
	$(GO_TEST) ./billing/... ./hooks/... ./internal/... ./migrations ./examples/... ./e2e/released -skip TheReadsOf

test: test-go test-web

test-go: $(STRIPE_MOCK) $(STRIPE_MOCK_RECENT) $(LITESTREAM)
	$(GO_TEST) ./...
	TILLTEST_AWKWARD=1 $(GO_TEST) $(HISTORIES) -skip 'TheReadsOf|OwnSpec'
	TILLTEST_AWKWARD=1 $(GO_TEST) ./e2e/simulation -run Histories -rapid.checks 5
	TILLTEST_AWKWARD=1 $(GO_TEST) ./hooks -run 'Member|SharedQuota|AKey|Company|BytesFollow|TokensPay|EveryKind'

test-web: build node_modules/.package-lock.json browser
	npm test

browser:
	@[ -n "$$CHROMIUM" ] || command -v chromium >/dev/null || { \
		[ "$$(id -u)" = 0 ] && apt-get update && apt-get install -y chromium; } || { \
		echo 'Install Chromium, or set CHROMIUM to the path of a Chrome.' >&2; exit 1; }

lint: $(GOLANGCI_LINT) node_modules/.package-lock.json
	go build ./...
	$(GOLANGCI_LINT) run
	npm run lint
	npm run check

# SQLite is slow under the race detector, so it runs the tests in which things happen at once.
race:
	$(GO_TEST) -race $(CONCURRENT) \
		-run 'AtOnce|Parallel|DoubleClick|ExactlyTen|Overlaps|OneWinner|AnotherProcess|Clicks|Realtime|SharedQuota|StoredCard|Group|HooksHear|SavesLate|BadRow|OnceForEachKey|TransactionOrRoute'

pages: node_modules/.package-lock.json
	npm run build

check-pages: pages
	@[ -z "$$(git status --porcelain pb_public hooks/dashboard)" ] || { git status --short pb_public hooks/dashboard; echo 'pb_public or hooks/dashboard is not what ui/ builds: run make pages and commit.' >&2; exit 1; }

dist:
	for platform in $(PLATFORMS); do \
		os=$${platform%-*}; suffix=; [ $$os != windows ] || suffix=.exe; \
		GOOS=$$os GOARCH=$${platform#*-} $(BUILD) -trimpath -o dist/$$platform/pockettill$$suffix . || exit 1; \
	done

bench: build
	go run ./e2e/bench $(ARGS)
	@[ -n '$(ARGS)' ] || go test ./hooks -run '^$$' -bench 'Million|AdminsPages'

simulate:
	go test -c -o bin/simulation ./e2e/simulation
	for run in Customer:200 Company:50 WhateverStaffDo:10; do \
		seq 10 | GOGC=400 xargs -P 2 -I N bin/simulation -test.v -test.run $${run%:*} -rapid.checks $${run#*:} -rapid.seed N000000 || exit 1; \
	done

mutate:
	bash e2e/simulation/mutate.sh

crash:
	go test ./e2e -v -run SIGKILL -kills 100

fuzz:
	for target in billing/stripe:ParseWebhook billing/digistore24:IPN billing/payplus:Callback billing/payplus:Dates billing/polar:Webhook \
		billing:ReturnURL internal/money:Amounts hooks/links:Destination hooks/links:Visit hooks:Search \
		internal/envfile:Parse internal/letters:Wording internal/adoption:Date; do \
		go test ./$${target%:*} -run '^$$' -fuzz "Fuzz$${target#*:}" -fuzztime $(or $(TIME),1m) || exit 1; \
	done

node_modules/.package-lock.json: package-lock.json
	npm ci

$(TOOLS)/golangci-lint@%/golangci-lint:
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*

$(TOOLS)/stripe-mock@%/stripe-mock:
	GOBIN=$(@D) go install github.com/stripe/stripe-mock@$*

$(TOOLS)/litestream@%/litestream:
	GOBIN=$(@D) go install github.com/benbjohnson/litestream/cmd/litestream@$*

GOLANGCI_LINT ?= golangci-lint

.PHONY: build demo test lint bench

build:
	go build -o bin/sidekey ./cmd/sidekey

# make demo PORT=9000 moves it off ports 8080 and 8081.
demo: build
	@bin/sidekey demo $(if $(PORT),--port $(PORT))

# Tests that need more than Go, such as Chromium, skip where it is missing, unless CI=true.
# The measurements on all of AN4 are too slow under the race detector, so they run apart.
test: export SIDEKEY_SKIPS = $(CURDIR)/bin/skips
test:
	@mkdir -p bin && : >bin/skips
	go test -race -timeout 30m ./...
	go test -run AN4 ./flows/voice
	@test ! -s bin/skips || { echo "Some tests were skipped. They need:"; sort -u bin/skips | sed 's/^/  /'; }

# A cache that checkouts share hands one the other's paths, which the exclusions do not match.
lint: export GOLANGCI_LINT_CACHE = $(CURDIR)/bin/lint-cache
lint:
	@command -v $(GOLANGCI_LINT) >/dev/null || \
		{ echo "make lint needs golangci-lint 2 on PATH; .ci/run shows how to install it" >&2; exit 1; }
	$(GOLANGCI_LINT) run
	@test -d node_modules || npm install --no-audit --no-fund
	npm run lint

# docs/performance.md gives the method. A part that lacks Node.js or PostgreSQL says so, and the rest runs.
bench:
	@test -d node_modules/oidc-provider || ! command -v npm >/dev/null || npm install --no-audit --no-fund
	go test -run '^$$' -bench . -benchtime 1x ./test/bench/load
	go test -run '^$$' -bench . ./test/bench

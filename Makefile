# hack/setup installs Debian's packages with sudo. Tools that Debian lacks go in .tools.
SHELL := bash
.SHELLFLAGS := -o pipefail -c
export PATH := $(CURDIR)/.tools/go/bin:$(PATH):/usr/local/go/bin
PREFIX ?= /usr/local
LINT_VERSION := v2.15.0
TSC_VERSION := 5.9.3
LINT := .tools/lint-$(LINT_VERSION)/golangci-lint
TSC := .tools/tsc-$(TSC_VERSION)/node_modules/.bin/tsc
# Older versions of make look for a command before they set PATH.
GO := env go

RUN_PACKAGES := libgstreamer1.0-0 gstreamer1.0-plugins-base
TEST_PACKAGES := $(RUN_PACKAGES) gstreamer1.0-tools gstreamer1.0-plugins-good gstreamer1.0-plugins-bad \
	gstreamer1.0-libav libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev ffmpeg mediainfo libltc-dev libzvbi-dev \
	libxml2-utils libopenjp2-tools libopenjp2-7-dev systemd man-db chromium fonts-dejavu-core gcc libc6-dev pkg-config \
	strace xz-utils mediaconch mkvtoolnix
CONCURRENT := ./control ./internal/record ./internal/record/ring ./internal/service/... ./capture/gst \
	./capture/decklink ./internal/storage/disk

.PHONY: build install demo test test-long lint bench fuzz deb clean

build:
	@hack/setup go
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/recorderd ./cmd/recorderd

install: build
	packaging/install "$(DESTDIR)" "$(PREFIX)"

deb: build
	packaging/deb

demo: build
	@hack/setup packages $(RUN_PACKAGES)
	hack/demo

# Here a test fails, instead of skipping, if a program that it needs is missing.
test: lint
	@hack/setup packages $(TEST_PACKAGES)
	RECORDERD_TEST_STRICT=1 $(GO) test -timeout 15m ./...
	RECORDERD_TEST_STRICT=1 CGO_ENABLED=1 $(GO) test -race -short $(CONCURRENT)

# The same tests, with the long ones at full length.
test-long:
	@hack/setup packages $(TEST_PACKAGES)
	RECORDERD_TEST_STRICT=1 RECORDERD_TEST_LONG=1 $(GO) test -timeout 2h ./...

lint: $(LINT) $(TSC)
	$(GO) vet ./...
	$(LINT) run ./...
	$(TSC) --project internal/service/web

$(LINT):
	@hack/setup go
	CGO_ENABLED=0 GOBIN="$(CURDIR)/$(@D)" \
		$(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

$(TSC):
	@command -v npm >/dev/null || hack/setup packages npm
	npm install --silent --no-audit --no-fund --no-package-lock \
		--prefix .tools/tsc-$(TSC_VERSION) typescript@$(TSC_VERSION)

# TMPDIR chooses the disk, and the pattern BENCH chooses the benchmarks.
BENCH ?= .
bench: build
	@hack/setup packages $(TEST_PACKAGES)
	TMPDIR="$${TMPDIR:-/var/tmp}" $(GO) test -p 1 -timeout 2h -run '^$$' -bench '$(BENCH)' ./... | \
		sed -u '/^\(goos\|goarch\|pkg:\|cpu:\|PASS\|ok \|?\)/d'

FUZZTIME ?= 15s
fuzz:
	@hack/setup go
	hack/fuzz $(FUZZTIME)

clean:
	rm -rf bin dist .tools

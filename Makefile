# Go is the one prerequisite. Other targets than build install what they lack
# with apt, and use sudo for what needs root.

SHELL := bash
.SHELLFLAGS := -euo pipefail -c
MAKEFLAGS += --no-print-directory
.NOTPARALLEL:
.PHONY: build package install uninstall demo test test-host test-guest test-service endure bench bench-cards generate lint packages clean help

ifeq ($(shell command -v go),)
$(error Go is missing: install it from https://go.dev/dl/ and put it on PATH)
endif

# Debian packages.
HOST_PACKAGES := chromium espeak-ng iproute2 man-db osmo-stp prometheus systemd tshark util-linux
GUEST_PACKAGES := busybox-static gcc iproute2 libelf1 osmo-stp qemu-system-x86
BPF_PACKAGES := clang-19 libbpf-dev llvm-19

# The end-to-end tests run these binaries, and do not build their own.
export ATMSWITCH_BIN := $(CURDIR)/bin

ARCHES := amd64 arm64
PREFIX ?= /usr/local
export PREFIX DESTDIR VERSION
STAMP = -X atmswitch/internal/version.release=$(VERSION) -X atmswitch/internal/version.commit=$(shell scripts/version commit)

GO_TEST := go test -exec "\"$$PWD/scripts/as-root\""

# packages_with lists the packages that have a test file with a match for a pattern.
packages_with = $(sort $(dir $(shell grep -rlE --include='*_test.go' --exclude-dir='.?*' '$(1)' .)))

# The guest has SCTP, which a host may lack, and the oldest kernel that the dataplane supports.
# It takes seconds to load the programs there, so the conformance suite is sampled, a check to a feature.
GUEST_CHECKS := every_VPI|cells_keep|vbr.3_tags|discarded_cells_are_cut|a_frame_for_two|cells_wait|a_cut_line|our_own_loopback|early_packet
GUEST_TESTS = $(addsuffix :SCTP,$(call packages_with,"atmswitch/internal/lab/stp")) \
	'./dataplane/xdp:^TestConformance$$/./^($(GUEST_CHECKS))' \
	./internal/lab/e2e:BucketStaysFull \
	$(CARD_TESTS)

# Virtual ATM cards exist only in the guest.
GUEST := go run ./internal/lab/guest -modules pppoatm,pppoe,./internal/lab/cards/vatm
CARD_TESTS := ./dataplane/xdp:CardsConform ./internal/lab/cards:OnCards

build: ## Write bin/atmd and bin/atmctl; VERSION=1.2.3 names a release
	go build -o bin/ -ldflags '$(STAMP)' ./cmd/...

package: build ## Write dist/*.deb for amd64 and arm64, or for ARCHES
	@rm -f dist/*.deb
	@for arch in $(ARCHES); do \
		CGO_ENABLED=0 GOARCH=$$arch go build -trimpath -o .cache/release/$$arch/ -ldflags '-s -w $(STAMP)' ./cmd/...; \
		packaging/build-deb $$arch .cache/release/$$arch dist; \
	done

install: build ## Install below PREFIX, /usr/local unless it is set; DESTDIR goes before each path
	@packaging/install add

uninstall: ## Remove what install wrote, except the configuration
	@packaging/install remove

demo: build ## Watch real switches at work in a private network
	scripts/as-root bin/atmctl demo

test: test-host ## Run every test
	@if [[ $$(uname -m) == x86_64 ]] && grep -qx ID=debian /etc/os-release; then $(MAKE) test-guest; \
	else echo "The guest tests were not run: their kernel comes from Debian's amd64 archive."; fi

test-host: build ## Run the tests on this machine's kernel
	@scripts/install-packages $(HOST_PACKAGES)
	$(GO_TEST) ./... | sed -u '/\[no test files\]$$/d'

test-guest: build ## Run the tests of SCTP and ATM cards, and part of the dataplane's, under Linux 6.12 in QEMU
	@scripts/install-packages $(GUEST_PACKAGES)
	$(GUEST) $(GUEST_TESTS) | sed -uE '/^=== (RUN|PAUSE|CONT|NAME) /d'

test-service: ## Install, upgrade and purge the amd64 package under a real systemd, in QEMU
	@scripts/install-packages $(GUEST_PACKAGES) systemd
	@$(MAKE) package ARCHES=amd64
	$(GUEST) -timeout 20m ./packaging:UnderSystemd

endure: build ## Run overload, churn and kills at full length, in 45 minutes; ENDURE=pattern chooses some
	$(GO_TEST) -v -timeout 0 -run '$(or $(ENDURE),.)' ./internal/lab/endurance -full $(ENDURE_FLAGS)

bench-cards: build ## Compare the kernel's cross-connect of virtual ATM cards with a relay, in QEMU
	@scripts/install-packages $(GUEST_PACKAGES)
	go test -c -o .cache/cards.test ./internal/lab/cards
	$(GUEST) -sh '.cache/cards.test -test.run "^$$" -test.bench . -test.benchtime 3x'

bench: build ## Run every benchmark, one at a time; BENCH=pattern chooses some
	@$(GO_TEST) -p 1 -timeout 30m -run '^$$' -bench '$(or $(BENCH),.)' $(call packages_with,^func Benchmark) | \
		sed -uE -e '/^(goos:|goarch:|PASS$$|ok )/d' -e 's/^pkg: /\n/'

generate: ## Rebuild the committed BPF objects and their Go bindings
	@scripts/install-packages $(BPF_PACKAGES)
	go generate ./dataplane/...

lint: ## Run go vet and golangci-lint
	go vet ./...
	scripts/golangci-lint run ./...

packages: ## Install at once the Debian packages that the other targets need
	@scripts/install-packages $(sort $(HOST_PACKAGES) $(GUEST_PACKAGES) $(BPF_PACKAGES))

clean: ## Remove what the other targets built or fetched
	rm -rf bin dist .cache

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-13s %s\n", $$1, $$2 }' Makefile

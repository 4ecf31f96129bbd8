# The project's commands. `make help` lists them; docs/CONTRIBUTING.md says when to run which.
.DEFAULT_GOAL := lib
.DELETE_ON_ERROR:

GO ?= go
BUILD ?= build
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g

# The library: every C and C++ file at the top level.
LIB_C := $(wildcard *.c)
LIB_CXX := $(wildcard *.cpp)
# Every other file that they include, the private layers' sources too.
LIB_H := $(wildcard *.h *.hpp csrc/core/*.[ch])
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wpedantic -Werror
C_STD := -std=c11
CXX_STD := -std=c++17
NO_CXX_RUNTIME := -fno-exceptions -fno-rtti

include $(sort $(wildcard csrc/*/*.mk internal/checks/*/*.mk bench/*.mk))

# lint-go vets once, not in every mode. Most of a test run is compiling, which a lazier collector speeds up.
GO_TEST := $(GO) test -count=1 -vet=off -toolexec 'env GOGC=400'
# The assertions import net/http. With this, the runs with and without cgo share one build of it.
ONE_NET := -tags netgo
# The linter's cache holds absolute paths. Shared with a checkout that is gone, it reports what //nolint excuses.
GO_LINT := GOLANGCI_LINT_CACHE='$(abspath $(BUILD))/lint-cache' golangci-lint run --build-tags netgo
# For a mode that shares no build with another: only a debugger would read DWARF.
NO_DWARF := -gcflags=all=-dwarf=false
# What the test libraries import and no test spends time in is compiled the quick way.
UNUSED_CODE := $(foreach p,net crypto vendor compress mime html text go gopkg.in math/big regexp encoding/json log \
	runtime/pprof internal/fuzz github.com/stretchr,-gcflags='$p/...=-N -l -dwarf=false')
# test-package runs the rest, which builds users' modules.
OWN_PACKAGES := $$($(GO) list ./... | grep -v /usertest)
# The check of the API only reads source files, which an emulator would just make slow.
EMULATED := $$($(GO) list ./... | grep -v '/api$$')
CGO_TESTS := . ./internal/checks/queuetest/contract ./internal/checks/sharetest ./examples/...
CREF := internal/checks/cref
FUZZ_TIME ?= 10s
C_FILES = $$(git ls-files '*.c' '*.h' '*.cpp' '*.hpp')
PYTHON_FILES = $$(git ls-files '*.py')
TIDY_TARGETS := tidy-lib tidy-test tidy-conformance tidy-model tidy-bench tidy-sharing tidy-releases tidy-wine

.PHONY: test test-go lint lint-go lint-text lint-python sanitize sanitize-go fuzz cross cross-go soak help clean

# The C tests leave cores idle, so they run beside the Go tests even without -j.
test: ## Run the Go and C tests
	$(MAKE) --no-print-directory $(if $(filter -j%,$(MFLAGS)),,-j2) test-go test-c test-conformance

# By default each process under the race detector would sleep for a second as it exits.
test-go: ## Run the Go tests, plain and under the race detector
	$(GO_TEST) $(ONE_NET) $(UNUSED_CODE) $(OWN_PACKAGES)
	cd $(CREF) && $(GO_TEST) $(ONE_NET) $(UNUSED_CODE) .
	GORACE=atexit_sleep_ms=0 $(GO_TEST) $(ONE_NET) $(NO_DWARF) $(UNUSED_CODE) -race $(OWN_PACKAGES)

lint: lint-go lint-text lint-python $(TIDY_TARGETS) ## Run the linters, formatters and type checks

lint-go:
	$(GO) vet $(ONE_NET) $$($(GO) list ./... | grep -v /internal/prim$$)
	$(GO) vet -unsafeptr=false ./internal/prim # for NoEscape alone: golangci-lint checks the rest
	$(GO) mod tidy -diff
	$(GO_LINT)
	$(GO_LINT),ringq_explore ./pure/... ./internal/core/... ./internal/prim/... ./internal/checks/explore/...
	$(GO_LINT),race --tests=false ./internal/core/... ./internal/prim/...
	CGO_ENABLED=0 $(GO_LINT) --tests=false .
	GOOS=windows CGO_ENABLED=1 CC=$(WINE_CC) CXX=$(WINE_CXX) $(GO_LINT) ./internal/checks/sharetest
	cd $(CREF) && $(GO) mod tidy -diff && $(GO_LINT)
	cd bench && $(GO) mod tidy -diff && $(GO_LINT)

lint-text:
	clang-format --dry-run --Werror $(C_FILES)
	shellcheck .ci/run $$(git ls-files '*.sh')

lint-python:
	black --quiet --check --diff --line-length 100 $(PYTHON_FILES)
	flake8 --max-line-length 100 $(PYTHON_FILES)
	mypy --strict --cache-dir $(BUILD)/mypy $(PYTHON_FILES)

sanitize: sanitize-c sanitize-go ## Run the C under sanitizers, and the Go under its pointer checks

sanitize-go:
	GOEXPERIMENT=cgocheck2 $(GO_TEST) -short $(ONE_NET) -gcflags='all=-d=checkptr -dwarf=false' $(UNUSED_CODE) $(CGO_TESTS)

fuzz: ## Run each fuzz target for FUZZ_TIME
	git grep -o '^func Fuzz[A-Za-z]*' '*_test.go' | while IFS=': ' read -r file _ name; do \
		$(GO) test -C "$$(dirname "$$file")" -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZ_TIME) -fuzzminimizetime 20x || exit; \
	done

cross: cross-c cross-go ## Run the tests without cgo, on emulated arm64 and 32-bit arm, and compile for other systems

# qemu 7 can deadlock in a forked child, on a lock of GLib's own allocator.
cross-c cross-go: export G_SLICE := always-malloc

cross-go:
	CGO_ENABLED=0 $(GO_TEST) $(ONE_NET) $(UNUSED_CODE) -short ./...
	export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu RINGQ_TEST_EXEC=qemu-aarch64 GOARCH=arm64 CGO_ENABLED=1 \
		CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++; $(GO_TEST) $(ONE_NET) $(NO_DWARF) $(UNUSED_CODE) -short -exec qemu-aarch64 $(EMULATED)
	export RINGQ_TEST_EXEC=qemu-arm GOARCH=arm CGO_ENABLED=0; $(GO_TEST) $(ONE_NET) $(NO_DWARF) $(UNUSED_CODE) -short -exec qemu-arm $(EMULATED)
	export RINGQ_TEST_EMULATED_ATOMICS=1 CGO_ENABLED=0; GOARCH=mipsle $(GO_TEST) $(NO_DWARF) -exec qemu-mipsel ./internal/qfile && \
		GOARCH=arm GOARM=6 $(GO_TEST) $(NO_DWARF) -exec 'qemu-arm -cpu cortex-a9' ./internal/qfile
	GOARCH=arm GOARM=6 CGO_ENABLED=0 $(GO_TEST) $(NO_DWARF) -exec 'qemu-arm -cpu cortex-a15' ./internal/qfile
	for system in darwin/arm64 windows/amd64 js/wasm wasip1/wasm; do \
		GOOS=$${system%/*} GOARCH=$${system#*/} CGO_ENABLED=0 $(GO) build $(NO_DWARF) . ./pure || exit; \
	done

soak: ## Run ten minutes of mixed traffic on all fourteen Go queues
	$(GO) run ./internal/checks/queuetest/soak

help: ## List these commands
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | sort | expand -t 18

clean: ## Remove all that make has built
	rm -rf $(BUILD)

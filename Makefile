# The project's commands. `make help` lists them; CONTRIBUTING.md says when to run which.
.DEFAULT_GOAL := lib
.DELETE_ON_ERROR:

GO ?= go
BUILD ?= build
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g

# The library: every C and C++ file at the top level.
LIB_C := $(wildcard *.c)
LIB_CXX := $(wildcard *.cpp)
LIB_H := $(wildcard *.h *.hpp)
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wpedantic -Werror
C_STD := -std=c11
CXX_STD := -std=c++17
NO_CXX_RUNTIME := -fno-exceptions -fno-rtti

include $(sort $(wildcard csrc/*/*.mk internal/checks/*/*.mk bench/*.mk))

GO_TEST := $(GO) test -count=1 -vet=off # lint-go vets once, not in every mode
CGO_TESTS := . ./internal/checks/queuetest/contract ./internal/checks/sharetest ./examples/...
CREF := internal/checks/cref
FUZZ_TIME ?= 10s
C_FILES = $$(git ls-files '*.c' '*.h' '*.cpp' '*.hpp')
TIDY_TARGETS := tidy-lib tidy-test tidy-conformance tidy-model tidy-bench tidy-sharing

.PHONY: test test-go lint lint-go lint-text sanitize sanitize-go fuzz cross cross-go soak help clean

test: test-go test-c test-conformance ## Run the Go and C tests

test-go: ## Run the Go tests: plain, under the race detector, and without cgo
	$(GO_TEST) ./...
	cd $(CREF) && $(GO_TEST) .
	$(GO_TEST) -race ./...
	CGO_ENABLED=0 $(GO_TEST) -short ./...

lint: lint-go lint-text $(TIDY_TARGETS) ## Run the linters, formatters and type checks

lint-go:
	$(GO) vet ./...
	$(GO) mod tidy -diff
	golangci-lint run
	golangci-lint run --build-tags ringq_explore ./pure/... ./internal/core/... ./internal/prim/... ./internal/checks/explore/...
	golangci-lint run --build-tags race --tests=false ./internal/core/... ./internal/prim/...
	CGO_ENABLED=0 golangci-lint run --tests=false .
	cd $(CREF) && $(GO) mod tidy -diff && golangci-lint run
	cd bench && $(GO) mod tidy -diff && golangci-lint run

lint-text:
	clang-format --dry-run --Werror $(C_FILES)
	shellcheck .ci/run $$(git ls-files '*.sh')

sanitize: sanitize-c sanitize-go ## Run the C under sanitizers, and the Go under its pointer checks

sanitize-go:
	GOEXPERIMENT=cgocheck2 $(GO_TEST) -short -gcflags=all=-d=checkptr $(CGO_TESTS)

fuzz: ## Run each fuzz target for FUZZ_TIME
	git grep -o '^func Fuzz[A-Za-z]*' '*_test.go' | while IFS=': ' read -r file _ name; do \
		$(GO) test -C "$$(dirname "$$file")" -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZ_TIME) -fuzzminimizetime 20x || exit; \
	done

cross: cross-c cross-go ## Run the tests on emulated arm64 and 32-bit arm, and compile for other systems

# qemu 7 can deadlock in a forked child, on a lock of GLib's own allocator.
cross-c cross-go: export G_SLICE := always-malloc

cross-go:
	QEMU_LD_PREFIX=/usr/aarch64-linux-gnu RINGQ_TEST_EXEC=qemu-aarch64 GOARCH=arm64 CGO_ENABLED=1 \
		CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++ $(GO_TEST) -short -exec qemu-aarch64 ./...
	RINGQ_TEST_EXEC=qemu-arm GOARCH=arm CGO_ENABLED=0 $(GO_TEST) -short -exec qemu-arm ./...
	for system in darwin/arm64 windows/amd64 js/wasm wasip1/wasm; do \
		GOOS=$${system%/*} GOARCH=$${system#*/} CGO_ENABLED=0 $(GO) build . ./pure || exit; \
	done

soak: ## Run ten minutes of mixed traffic on all fourteen Go queues
	$(GO) run ./internal/checks/queuetest/soak

help: ## List these commands
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | sort | expand -t 18

clean: ## Remove all that make has built
	rm -rf $(BUILD)

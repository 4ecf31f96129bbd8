# The C in the sharing tests and examples. `go test ./...` builds and runs it.
SHARING_C := $(wildcard internal/cpeer/*.c examples/samples/*.c examples/feed/c/*.c)
SHARING_FLAGS = $(C_STD) -D_DEFAULT_SOURCE $(WARNINGS) -I.
SHARING_FUZZTIME ?= 30s

.PHONY: fuzz-header tidy-sharing

fuzz-header: ## Fuzz the check of queue files (SHARING_FUZZTIME=30s)
	$(GO) test ./internal/sharetest -run '^$$' -fuzz FuzzOpenFile -fuzzminimizetime 0 -fuzztime $(SHARING_FUZZTIME)

tidy-sharing:
	$(CC) $(SHARING_FLAGS) -fsyntax-only $(SHARING_C)
	clang-tidy --quiet $(SHARING_C) -- $(SHARING_FLAGS)

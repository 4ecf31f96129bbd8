# The C in the sharing tests and examples. `go test ./...` builds and runs it.
SHARING_C := $(wildcard internal/checks/cpeer/*.c examples/samples/*.c examples/feed/c/*.c)
SHARING_FLAGS = $(C_STD) -D_DEFAULT_SOURCE $(WARNINGS) -I.

.PHONY: tidy-sharing

tidy-sharing:
	$(CC) $(SHARING_FLAGS) -fsyntax-only $(SHARING_C)
	clang-tidy --quiet $(SHARING_C) -- $(SHARING_FLAGS)

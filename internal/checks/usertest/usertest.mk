# What Go users do in a module of their own. `go test ./...` runs all but the other compilers.
.PHONY: test-users

test-package: test-users

test-users: ## Use the Go packages from another module, with gcc, clang and musl-gcc
	$(GO_TEST) $(ONE_NET) $(UNUSED_CODE) ./internal/checks/usertest -toolchains

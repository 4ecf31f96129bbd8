# What Go users do with other compilers. `go test ./...` runs the rest of this folder.
.PHONY: test-toolchains

test-package: test-toolchains

test-toolchains: ## Build and run a Go program with gcc, clang and musl-gcc
	$(GO_TEST) ./internal/checks/usertest -run '^TestToolchains' -toolchains

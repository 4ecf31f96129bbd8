# The tests for Windows, built with mingw and run under Wine. CI does not run them.
WINE ?= wine
WINE_DIR := csrc/wine
WINE_OUT := $(BUILD)/wine
WINE_CC := x86_64-w64-mingw32-gcc
WINE_CXX := x86_64-w64-mingw32-g++
# The dot keeps Go from taking what tests leave there for packages.
WINE_ENV := WINEPREFIX='$(abspath $(WINE_OUT))/.prefix' WINEDEBUG=-all
WINE_PRNG := $(WINE_OUT)/.prefix/drive_c/windows/system32/bcryptprimitives.dll
WINE_OVERLAY := $(WINE_OUT)/overlay.json
WINE_GO_TEST = export $(WINE_ENV) GOOS=windows GOARCH=amd64 CC=$(WINE_CC) CXX=$(WINE_CXX); \
	$(GO_TEST) $(ONE_NET) $(NO_DWARF) $(UNUSED_CODE) -short -overlay $(WINE_OVERLAY) -exec $(WINE) $(EMULATED)

.PHONY: test-wine test-wine-c test-wine-go test-wine-cgo tidy-wine

test-wine: test-wine-c test-wine-go test-wine-cgo ## Run the Go tests and a C program for Windows, under Wine

tidy-wine: ## Run clang-tidy on the C for Windows, which needs no Wine
	clang-tidy --quiet $(WINE_DIR)/*.c csrc/core/system.c -- --target=x86_64-w64-mingw32 $(C_STD) -I.

test-wine-c: $(WINE_OUT)/windows_test.exe $(WINE_PRNG)
	$(WINE_ENV) timeout 240 $(WINE) $<

test-wine-go: $(WINE_PRNG) $(WINE_OVERLAY)
	export CGO_ENABLED=0; $(WINE_GO_TEST)

# Wine has none of mingw's DLLs, so a test that needs one does not start.
test-wine-cgo: $(WINE_PRNG) $(WINE_OVERLAY)
	export CGO_ENABLED=1; $(WINE_GO_TEST)

$(WINE_OUT)/windows_test.exe: $(WINE_DIR)/windows_test.c $(LIB_C) $(LIB_CXX) $(LIB_H)
	@mkdir -p $(@D)
	$(WINE_CC) -O2 $(WARNINGS) -I. $< $(LIB_C) $(LIB_CXX) -Wl,--wrap=__imp_GetProcAddress -lsynchronization -o $@

$(WINE_PRNG):
	@mkdir -p $(WINE_OUT)
	$(WINE_ENV) $(WINE) wineboot --init
	test -e $@ || $(WINE_CC) -O2 $(WARNINGS) -shared $(WINE_DIR)/prng.c -o $@

# Wine 8.0 lacks the call by which os.RemoveAll deletes, and says so by an error that Go does not
# expect. This adds a file to Go's library, which makes it delete as on an older Windows.
.PHONY: $(WINE_OVERLAY)
$(WINE_OVERLAY):
	@mkdir -p $(@D)
	@printf 'package windows\n\nfunc init() { TestDeleteatFallback = true }\n' >$(@D)/delete.go.txt
	@printf '{"Replace": {"%s": "%s"}}\n' "$$($(GO) env GOROOT)/src/internal/syscall/windows/wine.go" \
		'$(abspath $(@D))/delete.go.txt' >$@

# Runs the releases, built from the git history, against the current library.
RELEASES := 1.0 1.1
RELEASES_COMMIT_1.0 := f1a85d948ad09c202beed4bf8461b31da8d5d9b2
RELEASES_COMMIT_1.1 := 2ade89a10545d7b18a776c29aa7e27f0f0321e9c

RELEASES_DIR := csrc/releases
RELEASES_OUT := $(BUILD)/releases
RELEASES_FLAGS := $(C_STD) -D_POSIX_C_SOURCE=200809L $(WARNINGS)
RELEASES_PEERS := $(patsubst %,$(RELEASES_OUT)/%/peer,$(RELEASES) current)

# Every directory is named, since one from make's command line would reach the inner make too.
releases_install = install DESTDIR= \
	$(foreach p,$(abspath $1)/prefix,PREFIX=$p LIBDIR=$p/lib INCLUDEDIR=$p/include)

.PHONY: test-releases tidy-releases

test-releases: $(RELEASES_PEERS) ## Share queue files with each release, and run its binaries on this library
	$(RELEASES_DIR)/test.sh $(RELEASES_OUT) $(RELEASES)

tidy-releases: ## Run clang-tidy on the peer that the releases are tested with
	clang-tidy --quiet $(RELEASES_DIR)/peer.c -- $(RELEASES_FLAGS) -I.

$(RELEASES:%=$(RELEASES_OUT)/%/installed): $(RELEASES_OUT)/%/installed: $(RELEASES_DIR)/releases.mk
	@git cat-file -e '$(RELEASES_COMMIT_$*)^{commit}' 2>/dev/null || { \
		echo "Cannot build release $*: the git history here lacks commit $(RELEASES_COMMIT_$*)." \
			"Use a full clone, or run 'git fetch --unshallow' in a shallow one." >&2; exit 1; }
	rm -rf $(@D)
	mkdir -p $(@D)/src
	git archive -o $(@D)/src.tar $(RELEASES_COMMIT_$*)
	tar -xf $(@D)/src.tar -C $(@D)/src
	rm $(@D)/src.tar
	$(MAKE) -s -C $(@D)/src BUILD=build $(call releases_install,$(@D))
	touch $@

$(RELEASES_OUT)/current/installed: $(LIB_STATIC) $(LIB_SHARED)
	rm -rf $(@D)
	$(MAKE) -s $(call releases_install,$(@D))
	touch $@

# A peer has no run path, so LD_LIBRARY_PATH chooses its library.
$(RELEASES_PEERS): %/peer: $(RELEASES_DIR)/peer.c %/installed
	$(CC) $(RELEASES_FLAGS) $(CFLAGS) -I$*/prefix/include $< $(LDFLAGS) -L$*/prefix/lib -lringq -o $@

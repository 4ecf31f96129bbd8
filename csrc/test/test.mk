# The C tests. Each variant builds the library and the tests in its own way, and runs them.
CTEST_DIR := csrc/test
CTEST_BUILD := $(BUILD)/test
CTEST_HEADERS := $(LIB_H) $(wildcard $(CTEST_DIR)/*.h)
CTEST_CHECKSUM := $(CTEST_DIR)/lfq_checksum.c
CTEST_NATIVE_ONLY := $(addprefix $(CTEST_DIR)/,trace.c syscall_test.c init_order_test.c step_test.c \
	fence_step_test.c file_system_test.c fork_test.c messages_death_test.c messages_kill_test.c messages_step_test.c)
CTEST_SOURCES := $(filter-out $(CTEST_CHECKSUM) $(CTEST_NATIVE_ONLY), \
	$(sort $(wildcard $(CTEST_DIR)/*.c $(CTEST_DIR)/*.cpp)))
CTEST_FLAGS := -I. -D_GNU_SOURCE -pthread
CTEST_WRAP := -Wl,--wrap=ringq_private_rq_alloc,--wrap=ringq_private_rq_free
CTEST_ARM64 := aarch64-linux-gnu-
CTEST_MINGW := x86_64-w64-mingw32-
CTEST_TSAN := -O1 -g -fsanitize=thread
CTEST_ASAN := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all

# Older sanitizers cannot start where addresses are very random. A container may refuse setarch.
CTEST_FIXED_ADDRESSES := $$(setarch -R true 2>/dev/null && echo setarch -R)

# $(call ctest_library,VARIANT) gives the library's objects. The system's is apart, so that a test
# can wrap its functions.
ctest_library = $(patsubst %,$(CTEST_BUILD)/$1/library/%.o,$(LIB_C) $(LIB_CXX) csrc/core/system.c)

# $(call ctest_tests,VARIANT,SOURCES) gives those tests' objects.
ctest_tests = $(patsubst $(CTEST_DIR)/%,$(CTEST_BUILD)/$1/%.o,$2)

# $(call ctest_variant,VARIANT,CC,CXX,NAME OF FLAGS,DIVISOR OF ROUNDS,RUNNER) defines ctest-VARIANT.
# The tests themselves are not optimised, which halves the time to compile them.
define ctest_variant
$(CTEST_BUILD)/$1/library/%.c.o: %.c $(LIB_H)
	@mkdir -p $$(@D)
	@$2 $(C_STD) $(WARNINGS) -D_GNU_SOURCE -DRINGQ_OWN_SYSTEM $$($4) -c $$< -o $$@

$(CTEST_BUILD)/$1/library/%.cpp.o: %.cpp $(LIB_H)
	@mkdir -p $$(@D)
	@$3 $(CXX_STD) $(NO_CXX_RUNTIME) $(WARNINGS) $$($4) -c $$< -o $$@

$(CTEST_BUILD)/$1/%.c.o: $(CTEST_DIR)/%.c $(CTEST_HEADERS)
	@mkdir -p $$(@D)
	@$2 $(C_STD) $(WARNINGS) $(CTEST_FLAGS) $$($4) -O0 -c $$< -o $$@

$(CTEST_BUILD)/$1/%.cpp.o: $(CTEST_DIR)/%.cpp $(CTEST_HEADERS)
	@mkdir -p $$(@D)
	@$3 -std=c++11 $(WARNINGS) $(CTEST_FLAGS) $$($4) -O0 -c $$< -o $$@

$(CTEST_BUILD)/$1/ringq_test: $(call ctest_tests,$1,$(CTEST_SOURCES)) $(call ctest_library,$1)
	@$3 $$($4) -pthread $$(CTEST_WRAP) $$^ -o $$@

$(CTEST_BUILD)/$1/lfq_checksum: $(call ctest_tests,$1,$(CTEST_CHECKSUM)) $(call ctest_library,$1)
	@$3 $$($4) -pthread $$^ -o $$@

.PHONY: ctest-$1
ctest-$1: $(CTEST_BUILD)/$1/ringq_test $(CTEST_BUILD)/$1/lfq_checksum
	$6 $(CTEST_BUILD)/$1/ringq_test $5
	timeout 240 $6 $(CTEST_BUILD)/$1/lfq_checksum 8 $$$$((10000 / $5))
endef

CTEST_PLAIN := -O2 -g
CTEST_PORTABLE := -O2 -DNDEBUG -DRINGQ_PORTABLE_WAIT
CTEST_STATIC := -O2 -static

$(eval $(call ctest_variant,plain,$(CC),$(CXX),CTEST_PLAIN,1))
$(eval $(call ctest_variant,portable,$(CC),$(CXX),CTEST_PORTABLE,40))
$(eval $(call ctest_variant,gcc-tsan,gcc,g++,CTEST_TSAN,10,$$(CTEST_FIXED_ADDRESSES)))
$(eval $(call ctest_variant,gcc-asan,gcc,g++,CTEST_ASAN,10,$$(CTEST_FIXED_ADDRESSES)))
$(eval $(call ctest_variant,clang-tsan,clang,clang++,CTEST_TSAN,10,$$(CTEST_FIXED_ADDRESSES)))
$(eval $(call ctest_variant,clang-asan,clang,clang++,CTEST_ASAN,10,$$(CTEST_FIXED_ADDRESSES)))
$(eval $(call ctest_variant,arm64,$(CTEST_ARM64)gcc,$(CTEST_ARM64)g++,CTEST_STATIC,10,qemu-aarch64))
$(eval $(call ctest_variant,mingw,$(CTEST_MINGW)gcc,$(CTEST_MINGW)g++,CTEST_PLAIN))

$(CTEST_BUILD)/plain/ringq_test: $(call ctest_tests,plain,$(CTEST_NATIVE_ONLY))
$(CTEST_BUILD)/portable/ringq_test: $(call ctest_tests,portable,$(CTEST_NATIVE_ONLY))
$(CTEST_BUILD)/plain/ringq_test $(CTEST_BUILD)/portable/ringq_test: \
	CTEST_WRAP += -Wl,--wrap=ringq_private_rq_now,--wrap=ringq_private_rq_word_sleep,-z,now

$(CTEST_BUILD)/mingw/ringq.dll: $(call ctest_library,mingw)
	$(CTEST_MINGW)gcc -shared $^ -o $@

.PHONY: test-c sanitize-c cross-c tidy-test

test-c: ctest-plain ctest-portable ## Run the C tests
	@$(CTEST_DIR)/linkage.sh "" $(call ctest_library,plain)

sanitize-c: ctest-gcc-tsan ctest-gcc-asan ctest-clang-tsan ctest-clang-asan ## Run the C tests under TSan, ASan and UBSan, with gcc and clang

cross-c: ctest-arm64 $(CTEST_BUILD)/mingw/ringq.dll ## Run the C tests on emulated arm64, and link the library for Windows
	@$(CTEST_DIR)/linkage.sh $(CTEST_ARM64) $(call ctest_library,arm64)
	@$(CTEST_DIR)/linkage.sh $(CTEST_MINGW) $(call ctest_library,mingw)

# One file to a run: given several, clang-tidy 14 loses track of va_start.
tidy-test: ## Run clang-tidy on the C tests and the published headers
	printf '%s\n' $(CTEST_DIR)/*.c | xargs -I {} clang-tidy --quiet {} -- $(C_STD) $(CTEST_FLAGS)
	clang-tidy --quiet $(wildcard $(CTEST_DIR)/*.cpp) -- -std=c++11 $(CTEST_FLAGS)

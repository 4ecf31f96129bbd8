# The model checker: the library's own sources, compiled against csrc/model/platform.h.
#
# Each scenario is searched to MODEL_BOUND deviations, and deeper while it is expected to
# stay within MODEL_BUDGET executions (csrc/model/search.hpp). MODEL_ONLY picks kinds.
MODEL_BOUND ?= 2
MODEL_BUDGET ?= 160000
MODEL_ONLY ?= $(KINDS)
MODEL_JOBS ?= $$(nproc)

MODEL_OUT := $(BUILD)/model
MODEL_SOURCES := $(wildcard csrc/model/*.cpp)
MODEL_HEADERS := $(wildcard csrc/model/*.h csrc/model/*.hpp)
MODEL_HARNESS := $(MODEL_SOURCES:csrc/model/%=$(MODEL_OUT)/harness/%.o)
MODEL_CORE := $(LIB_C) $(LIB_CXX) csrc/model/inlined.c
# What those include, less what platform.h stands in for, and what only files and Go need.
MODEL_INCLUDED := $(filter-out $(addprefix csrc/core/,cpu.h pair.h system.% file% watch_thread.c go_%),$(LIB_H))
MODEL_CORE_OBJECTS := $(MODEL_CORE:%=$(MODEL_OUT)/core/%.o)
MODEL_STAND_IN := -O1 -include csrc/model/platform.h
# Relacy switches stacks with longjmp, which _FORTIFY_SOURCE takes for an attack.
MODEL_FLAGS := $(CXX_STD) -O2 -U_FORTIFY_SOURCE -I.

.PHONY: model mutants tidy-model tidy-lib

model: $(MODEL_OUT)/model ## Check the C's interleavings and memory orders under Relacy
	printf '%s/\n' $(MODEL_ONLY) | xargs -n 1 -P $(MODEL_JOBS) $< $(MODEL_BOUND) $(MODEL_BUDGET)

mutants: $(MODEL_OUT)/model ## Show that the model check catches known defects and weaker orders
	OUT=$(MODEL_OUT) JOBS=$(MODEL_JOBS) KINDS='$(MODEL_ONLY)' LINK='$(CXX)' \
	CORE='$(MODEL_CORE)' HEADERS='$(MODEL_INCLUDED)' \
	COMPILE_C='$(CC) $(C_STD) $(MODEL_STAND_IN)' COMPILE_CXX='$(CXX) $(CXX_STD) $(MODEL_STAND_IN)' \
	csrc/model/mutants.sh '$(MUTANTS_ONLY)'

$(MODEL_OUT)/model: $(MODEL_HARNESS) $(MODEL_CORE_OBJECTS)
	$(CXX) -o $@ $^

$(MODEL_OUT)/harness/%.o: csrc/model/% $(MODEL_HEADERS) ringq.h
	@mkdir -p $(@D)
	$(CXX) $(MODEL_FLAGS) $(WARNINGS) -c -o $@ $<

$(MODEL_OUT)/harness/trial.cpp.o $(MODEL_OUT)/harness/rival.cpp.o $(MODEL_OUT)/harness/watcher.cpp.o: $(LIB_H)
$(MODEL_OUT)/harness/messages_trial.cpp.o $(MODEL_OUT)/harness/main.cpp.o: $(LIB_H)

$(MODEL_OUT)/core/%.c.o: %.c $(LIB_H) $(filter %.h,$(MODEL_HEADERS))
	@mkdir -p $(@D)
	$(CC) $(C_STD) $(MODEL_STAND_IN) $(WARNINGS) -c -o $@ $<

$(MODEL_OUT)/core/%.cpp.o: %.cpp $(LIB_H) $(filter %.h,$(MODEL_HEADERS))
	@mkdir -p $(@D)
	$(CXX) $(CXX_STD) $(MODEL_STAND_IN) $(WARNINGS) -c -o $@ $<

tidy-model: ## Run clang-tidy over the model checker
	clang-tidy --quiet $(MODEL_SOURCES) -- $(MODEL_FLAGS)
	clang-tidy --quiet csrc/model/inlined.c -- $(C_STD)

tidy-lib: ## Run clang-tidy over the library, with and without the futex
	clang-tidy --quiet $(LIB_C) -- $(C_STD)
	clang-tidy --quiet csrc/core/system.c -- $(C_STD) -D_GNU_SOURCE -DRINGQ_PORTABLE_WAIT
	clang-tidy --quiet $(LIB_CXX) -- $(CXX_STD) $(NO_CXX_RUNTIME)

# The benchmarks: a Go driver in bench/, which runs the C and C++ queues from csrc/bench/.
BENCH_CQUEUES := $(BUILD)/bench/cqueues
BENCH_CMESSAGES := $(BUILD)/bench/cmessages
BENCH_DRIVER := $(BUILD)/bench/bench
BENCH_CXX_FLAGS = $(CXX_STD) $(WARNINGS) -DNDEBUG -I.

.PHONY: bench bench-smoke bench-driver tidy-bench

bench: bench-driver $(BENCH_CQUEUES) $(BENCH_CMESSAGES) ## Measure against the peers and rewrite docs/performance.md (BENCH_FLAGS=-h)
	$(BENCH_DRIVER) -cqueues $(BENCH_CQUEUES) -docs docs \
		-compiler "$$($(CXX) --version | head -n 1), $(CXXFLAGS)" $(BENCH_FLAGS)

bench-smoke: bench-driver $(BENCH_CQUEUES) $(BENCH_CMESSAGES) ## Test the benchmarks: run each briefly and check only delivery
	cd bench && $(GO) test -vet=off $(ONE_NET) .
	$(BENCH_DRIVER) -cqueues $(BENCH_CQUEUES) -smoke

bench-driver:
	cd bench && $(GO) build $(ONE_NET) -o $(abspath $(BENCH_DRIVER)) .

# LIB_STATIC is set by a fragment that is read after this one.
.SECONDEXPANSION:
$(BENCH_CQUEUES): csrc/bench/main.cpp $(wildcard csrc/bench/*.hpp) $$(LIB_STATIC)
	@mkdir -p $(@D)
	$(CXX) $(BENCH_CXX_FLAGS) $(CXXFLAGS) $< $(LIB_STATIC) -pthread -o $@

# The driver looks for this beside cqueues.
$(BENCH_CMESSAGES): csrc/bench/messages.cpp $$(LIB_STATIC)
	@mkdir -p $(@D)
	$(CXX) $(BENCH_CXX_FLAGS) $(CXXFLAGS) $< $(LIB_STATIC) -pthread -o $@

tidy-bench:
	clang-tidy --quiet csrc/bench/main.cpp csrc/bench/messages.cpp -- $(BENCH_CXX_FLAGS)
	clang-tidy --quiet bench/feed/feed.c -- $(C_STD) -D_POSIX_C_SOURCE=200809L $(WARNINGS) -I.

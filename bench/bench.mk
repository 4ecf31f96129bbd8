# The benchmarks: a Go driver in bench/, which runs the C and C++ queues from csrc/bench/.
BENCH_OUT := $(BUILD)/bench
BENCH_PROGRAMS := $(BENCH_OUT)/cqueues $(BENCH_OUT)/cmessages $(BENCH_OUT)/cservices
BENCH_DRIVER := $(BENCH_OUT)/bench
BENCH_CXX_FLAGS = $(CXX_STD) $(WARNINGS) -DNDEBUG
BENCH_RELEASE := $(BUILD)/releases/1.1

.PHONY: bench bench-smoke bench-driver bench-go-builds tidy-bench

bench: bench-driver $(BENCH_PROGRAMS) $(BENCH_OUT)/without/built $(BENCH_OUT)/release/cqueues $(BENCH_OUT)/release/cmessages bench-go-builds ## Measure against the peers and rewrite the results in docs/ (BENCH_FLAGS=-h)
	$(BENCH_DRIVER) -cqueues $(BENCH_OUT)/cqueues -docs docs \
		-compiler "$$($(CXX) --version | head -n 1), $(CXXFLAGS)" $(BENCH_FLAGS)

# This only checks that each mechanism can be taken out. Its rows then run on the library as it is.
bench-smoke: bench-driver $(BENCH_PROGRAMS) ## Test the benchmarks: run each briefly and check only delivery
	cd bench && $(GO) test -vet=off $(ONE_NET) .
	csrc/bench/without.sh $(BENCH_OUT)/smoke
	bench/without.sh $(BENCH_OUT)/smoke
	$(BENCH_DRIVER) -cqueues $(BENCH_OUT)/cqueues -smoke

bench-driver:
	cd bench && $(GO) build $(ONE_NET) -o $(abspath $(BENCH_DRIVER)) .

# The driver again, without each mechanism of the Go packages, and with the last release of them.
bench-go-builds: $(BENCH_RELEASE)/installed
	bench/without.sh $(BENCH_OUT)/go-without $(GO) build $(ONE_NET)
	mkdir -p $(BENCH_OUT)/release
	cp bench/go.mod bench/go.sum $(BENCH_OUT)/release
	cd $(BENCH_OUT)/release && $(GO) mod edit -replace github.com/ringq/ringq=$(abspath $(BENCH_RELEASE))/src
	cd bench && $(GO) build $(ONE_NET) -modfile $(abspath $(BENCH_OUT))/release/go.mod -o $(abspath $(BENCH_OUT))/release/bench .

$(BENCH_OUT)/cqueues.o: csrc/bench/main.cpp $(wildcard csrc/bench/*.hpp) ringq.h ringq_inline.h ringq.hpp
$(BENCH_OUT)/cmessages.o: csrc/bench/messages.cpp csrc/bench/processes.hpp ringq.h
$(BENCH_OUT)/cservices.o: csrc/bench/services.cpp csrc/bench/processes.hpp ringq.h
$(BENCH_PROGRAMS:=.o):
	@mkdir -p $(@D)
	$(CXX) $(BENCH_CXX_FLAGS) -I. $(CXXFLAGS) -c $(filter %.cpp,$^) -o $@

# LIB_STATIC is set by a fragment that is read after this one.
.SECONDEXPANSION:
$(BENCH_PROGRAMS): %: %.o $$(LIB_STATIC)
	$(CXX) $(CXXFLAGS) $^ -pthread -o $@

# The driver looks for the rest beside cqueues.
$(BENCH_OUT)/without/built: csrc/bench/without.sh $(BENCH_PROGRAMS)
	+CXX='$(CXX)' $< $(@D) $(BENCH_PROGRAMS:=.o)
	touch $@

$(BENCH_OUT)/release/cqueues: csrc/bench/main.cpp $(wildcard csrc/bench/*.hpp)
$(BENCH_OUT)/release/cmessages: csrc/bench/messages.cpp csrc/bench/processes.hpp
$(BENCH_OUT)/release/cqueues $(BENCH_OUT)/release/cmessages: $(BENCH_RELEASE)/installed
	@mkdir -p $(@D)
	$(CXX) $(BENCH_CXX_FLAGS) -DBENCH_RELEASE -I$(BENCH_RELEASE)/prefix/include $(CXXFLAGS) $(filter %.cpp,$^) \
		$(BENCH_RELEASE)/prefix/lib/libringq.a -pthread -o $@

tidy-bench:
	clang-tidy --quiet $(wildcard csrc/bench/*.cpp) -- $(BENCH_CXX_FLAGS) -I.
	clang-tidy --quiet bench/feed/feed.c -- $(C_STD) -D_POSIX_C_SOURCE=200809L $(WARNINGS) -I.

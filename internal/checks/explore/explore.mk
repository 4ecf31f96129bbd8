# The Go queues under a deterministic scheduler. Each scenario is searched up to
# EXPLORE_PREEMPTIONS, and then one deeper for as long as its last search took
# fewer than EXPLORE_CHEAP schedules. One more preemption costs 10 to 30 times as much.
EXPLORE_PREEMPTIONS ?= 2
EXPLORE_CHEAP ?= 2500

# A search runs one goroutine at a time, so a second processor would only add collector work.
EXPLORE_TEST = GOGC=400 $(GO) test -C pure -tags ringq_explore -vet=off -cpu 1 -timeout 0 \
	-preemptions $(EXPLORE_PREEMPTIONS) -cheap $(EXPLORE_CHEAP)

.PHONY: explore progress mutants-go

explore: ## Run the Go queues under every interleaving, up to EXPLORE_PREEMPTIONS
	$(EXPLORE_TEST) -run '^TestExplore'

progress: ## Freeze a goroutine at each of its steps, and check that the others go on
	$(EXPLORE_TEST) -run '^TestProgress'

mutants-go: ## Check that explore and progress catch defects put into the Go queues
	GOGC=400 $(GO) run ./internal/checks/explore/mutants -go $(GO)

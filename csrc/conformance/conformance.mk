# The conformance kit, built once with each adapter. docs/conformance.md describes it.
CONFORMANCE_DIR := csrc/conformance
KINDS := $(shell awk -F ', ' '/^ +X.[A-Z]+,/ { print $$2 }' csrc/core/kinds.h)
CONFORMANCE_OUT := $(BUILD)/conformance
CONFORMANCE_SOURCES := $(wildcard $(CONFORMANCE_DIR)/*.c)
CONFORMANCE_ADAPTERS := $(wildcard $(CONFORMANCE_DIR)/adapters/*.c)
CONFORMANCE_HEADERS := $(wildcard $(CONFORMANCE_DIR)/*.h) ringq.h
CONFORMANCE_OBJECTS := $(CONFORMANCE_SOURCES:$(CONFORMANCE_DIR)/%.c=$(CONFORMANCE_OUT)/objects/%.o)
CONFORMANCE_KITS := $(filter-out %-lifted,$(CONFORMANCE_ADAPTERS:$(CONFORMANCE_DIR)/adapters/%.c=$(CONFORMANCE_OUT)/kit-%))
CONFORMANCE_RACES := $(addprefix $(CONFORMANCE_OUT)/race-,PUBLISH_EARLY RELEASE_EARLY NO_CAS CLOSE_APART CLOSED_EARLY)
CONFORMANCE_FLAGS := $(C_STD) $(WARNINGS) -pthread -I. -I$(CONFORMANCE_DIR)

.PHONY: conformance test-conformance test-lift cross-lift tidy-conformance

conformance: $(CONFORMANCE_OUT)/kit-ringq ## Build the conformance kit for our own queues

test-conformance: $(CONFORMANCE_KITS) $(CONFORMANCE_OUT)/kit-inlined $(CONFORMANCE_RACES) ## Run the kit on our queues, on broken ones and beside ringq replay
	$(GO) build -o $(CONFORMANCE_OUT)/ringq ./cmd/ringq
	KINDS='$(filter-out messages,$(KINDS))' $(CONFORMANCE_DIR)/test.sh $(CONFORMANCE_OUT)

LIFT = KINDS='$(KINDS)' WARNINGS='$(WARNINGS)' $(CONFORMANCE_DIR)/lift.sh

test-lift: ## Lift each algorithm out of the library, and run the kit on it
	$(LIFT) $(BUILD)/lift/native '$(CC)' '$(CXX)'

cross: cross-lift

cross-lift: ## The same on emulated 32-bit arm
	$(LIFT) $(BUILD)/lift/arm 'arm-linux-gnueabihf-gcc -static' arm-linux-gnueabihf-g++ qemu-arm

tidy-conformance: ## Run clang-tidy on the conformance kit
	for source in $(CONFORMANCE_SOURCES) $(CONFORMANCE_ADAPTERS); do \
		clang-tidy --quiet $$source -- $(CONFORMANCE_FLAGS) || exit; \
	done

$(CONFORMANCE_OBJECTS): $(CONFORMANCE_OUT)/objects/%.o: $(CONFORMANCE_DIR)/%.c $(CONFORMANCE_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(CONFORMANCE_FLAGS) $(CFLAGS) -c $< -o $@

$(CONFORMANCE_KITS): $(CONFORMANCE_OUT)/kit-%: $(CONFORMANCE_DIR)/adapters/%.c $(CONFORMANCE_OBJECTS)
	$(CC) $(CONFORMANCE_FLAGS) $(CFLAGS) $(LDFLAGS) $^ -o $@

$(CONFORMANCE_RACES): $(CONFORMANCE_OUT)/race-%: $(CONFORMANCE_DIR)/adapters/stepped.c $(CONFORMANCE_OBJECTS)
	$(CC) $(CONFORMANCE_FLAGS) $(CFLAGS) $(LDFLAGS) -DRACE=$* $^ -o $@

$(CONFORMANCE_OUT)/kit-ringq: $(BUILD)/lib/libringq.a

$(CONFORMANCE_OUT)/kit-inlined: $(CONFORMANCE_DIR)/adapters/ringq.c $(CONFORMANCE_OBJECTS) $(BUILD)/lib/libringq.a
	$(CC) $(CONFORMANCE_FLAGS) $(CFLAGS) $(LDFLAGS) -DINLINED $^ -o $@

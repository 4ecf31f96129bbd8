# Building and installing the C library, for ELF systems. CMakeLists.txt serves the others.
PACKAGE_DIR := csrc/package
PACKAGE_VERSION := $(strip $(file <$(PACKAGE_DIR)/VERSION))
PACKAGE_MAJOR := $(firstword $(subst ., ,$(PACKAGE_VERSION)))
PACKAGE_SONAME := libringq.so.$(PACKAGE_MAJOR)
PACKAGE_OBJECTS := $(patsubst %,$(BUILD)/lib/objects/%.o,$(LIB_C) $(LIB_CXX))

# A newer compiler's warning must not stop an install. The tests compile with -Werror.
PACKAGE_FLAGS = $(filter-out -Werror,$(WARNINGS)) -fPIC -fvisibility=hidden $(CPPFLAGS)

LIB_STATIC := $(BUILD)/lib/libringq.a
LIB_SHARED := $(BUILD)/lib/libringq.so.$(PACKAGE_VERSION)

# The one that belongs to the compiler, which may be a cross compiler.
OBJCOPY ?= $$($(CC) -print-prog-name=objcopy)

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

.PHONY: lib install test-package

lib: $(LIB_STATIC) $(LIB_SHARED) ## Build the static and the shared C library

install: lib ## Install the C library under PREFIX (also DESTDIR, LIBDIR, INCLUDEDIR)
	@$(PACKAGE_DIR)/install.sh $(LIB_STATIC) $(LIB_SHARED) "$(DESTDIR)" "$(PREFIX)" "$(LIBDIR)" "$(INCLUDEDIR)"

test-package: ## Install and link the C library in each way, outside the checkout
	$(PACKAGE_DIR)/test.sh

$(BUILD)/lib/objects/%.c.o: %.c $(LIB_H)
	@mkdir -p $(@D)
	$(CC) $(C_STD) $(PACKAGE_FLAGS) $(CFLAGS) -c $< -o $@

$(BUILD)/lib/objects/%.cpp.o: %.cpp $(LIB_H)
	@mkdir -p $(@D)
	$(CXX) $(CXX_STD) $(NO_CXX_RUNTIME) $(PACKAGE_FLAGS) $(CXXFLAGS) -c $< -o $@

# The archive holds one object, so that the names which its files share can be made local.
$(BUILD)/lib/objects/libringq.o: $(PACKAGE_OBJECTS)
	$(CC) $(CFLAGS) -r -nostdlib $^ -o $@
	$(OBJCOPY) --localize-hidden $@

$(LIB_STATIC): $(BUILD)/lib/objects/libringq.o
	$(AR) rcs $@ $<

$(LIB_SHARED): $(PACKAGE_OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(PACKAGE_SONAME) $^ -o $@

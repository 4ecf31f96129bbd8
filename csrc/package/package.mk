# Building and installing the C library, for ELF systems. CMakeLists.txt serves the others.
PACKAGE_DIR := csrc/package
PACKAGE_VERSION := $(strip $(file <$(PACKAGE_DIR)/VERSION))
PACKAGE_MAJOR := $(firstword $(subst ., ,$(PACKAGE_VERSION)))
PACKAGE_SONAME := libringq.so.$(PACKAGE_MAJOR)
PACKAGE_EXPORTS := $(PACKAGE_DIR)/exports.map
PACKAGE_OBJECTS := $(patsubst %,$(BUILD)/lib/objects/%.o,$(LIB_C) $(LIB_CXX))

# objcopy cannot hide a name in the intermediate code of link-time optimisation, and only the same
# compiler could link it. So under -flto the archive has objects of its own.
PACKAGE_LTO := $(filter -flto%,$(CC) $(CXX) $(CPPFLAGS) $(CFLAGS) $(CXXFLAGS))
PACKAGE_ARCHIVED := $(if $(PACKAGE_LTO),$(PACKAGE_OBJECTS:.o=.no-lto.o),$(PACKAGE_OBJECTS))

# Unless CXX is set, CC compiles the C++ file if it can, so that both have one target and C library.
package_if_cxx = $(if $(shell $1 -x c++ -E /dev/null >/dev/null 2>&1 && echo yes),$1)
PACKAGE_CXX = $(or \
	$(if $(filter default,$(origin CXX)),$(call package_if_cxx,$(CC))), \
	$(call package_if_cxx,$(CXX)), \
	$(error $(LIB_CXX) needs a C++ compiler, and "$(CXX)" is none. Install g++ or clang, or set CXX))

# A newer compiler's warning must not stop an install. The tests compile with -Werror.
# What the library needs comes last, since distributions pass such flags as -fexceptions and -fPIE.
PACKAGE_FLAGS = $(filter-out -Werror,$(WARNINGS)) $(CPPFLAGS)
PACKAGE_NEEDS := -fPIC -fvisibility=hidden
PACKAGE_COMPILE_C = $(CC) $(C_STD) $(PACKAGE_FLAGS) $(CFLAGS) $(PACKAGE_NEEDS)
PACKAGE_COMPILE_CXX = $(PACKAGE_CXX) $(CXX_STD) $(PACKAGE_FLAGS) $(CXXFLAGS) $(PACKAGE_NEEDS) \
	$(NO_CXX_RUNTIME) $(PACKAGE_NO_TYPE_INFO)

# This part of clang's -fsanitize=undefined needs the C++ runtime. gcc has no such flag.
PACKAGE_NO_TYPE_INFO = $(if $(call package_if_cxx,$(PACKAGE_CXX) -fno-sanitize=function),-fno-sanitize=function)

LIB_STATIC := $(BUILD)/lib/libringq.a
LIB_SHARED := $(BUILD)/lib/libringq.so.$(PACKAGE_VERSION)

# The one that belongs to the compiler, which may be a cross compiler.
OBJCOPY ?= $$($(CC) -print-prog-name=objcopy)

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

.PHONY: lib install test-package test-headers

lib: $(LIB_STATIC) $(LIB_SHARED) ## Build the static and the shared C library

install: lib ## Install the C library under PREFIX (also DESTDIR, LIBDIR, INCLUDEDIR)
	@$(PACKAGE_DIR)/install.sh $(LIB_STATIC) $(LIB_SHARED) "$(DESTDIR)" "$(PREFIX)" "$(LIBDIR)" "$(INCLUDEDIR)"

test-package: test-headers ## Build, install and link the C library in each way, outside the checkout
	$(PACKAGE_DIR)/test/run.sh

test-headers: $(LIB_STATIC)
	$(PACKAGE_DIR)/test/headers.sh "$(CC)" "$(CXX)" $< $(WARNINGS)

$(BUILD)/lib/objects/%.c.o: %.c $(LIB_H)
	@mkdir -p $(@D)
	$(PACKAGE_COMPILE_C) -c $< -o $@

$(BUILD)/lib/objects/%.cpp.o: %.cpp $(LIB_H)
	@mkdir -p $(@D)
	$(PACKAGE_COMPILE_CXX) -c $< -o $@

$(BUILD)/lib/objects/%.c.no-lto.o: %.c $(LIB_H)
	@mkdir -p $(@D)
	$(PACKAGE_COMPILE_C) -fno-lto -c $< -o $@

$(BUILD)/lib/objects/%.cpp.no-lto.o: %.cpp $(LIB_H)
	@mkdir -p $(@D)
	$(PACKAGE_COMPILE_CXX) -fno-lto -c $< -o $@

# The archive holds one object, so that the names which its files share can be made local. CFLAGS
# may choose the target, but must not bring in a runtime. Helpers that the compiler adds, such as
# retpolines, stay global: the linker merges them with the program's.
$(BUILD)/lib/objects/libringq.o: $(PACKAGE_ARCHIVED)
	$(CC) $(filter-out --coverage -fprofile-%,$(CFLAGS)) -fno-lto -fno-sanitize=all -r -nostdlib $^ -o $@
	$(OBJCOPY) --wildcard --localize-symbol='ringq_private_*' $@

$(LIB_STATIC): $(BUILD)/lib/objects/libringq.o
	$(AR) rcs $@ $<

$(LIB_SHARED): $(PACKAGE_OBJECTS) $(PACKAGE_EXPORTS)
	$(CC) $(filter-out -static -static-pie,$(CFLAGS) $(LDFLAGS)) -fPIC -shared -pthread \
		-Wl,-soname,$(PACKAGE_SONAME),--version-script,$(PACKAGE_EXPORTS) $(PACKAGE_OBJECTS) -o $@

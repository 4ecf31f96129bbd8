# The project's commands. `make help` lists them; CONTRIBUTING.md says when to run which.
.DEFAULT_GOAL := lib
.DELETE_ON_ERROR:

GO ?= go
BUILD ?= build
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g

# The library: every C and C++ file at the top level.
LIB_C := $(wildcard *.c)
LIB_CXX := $(wildcard *.cpp)
LIB_H := $(wildcard *.h *.hpp)
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wpedantic -Werror
C_STD := -std=c11
CXX_STD := -std=c++17
NO_CXX_RUNTIME := -fno-exceptions -fno-rtti

include $(sort $(wildcard csrc/*/*.mk internal/*/*.mk bench/*.mk))

.PHONY: help clean

help: ## List these commands
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | sort | expand -t 18

clean: ## Remove all that make has built
	rm -rf $(BUILD)

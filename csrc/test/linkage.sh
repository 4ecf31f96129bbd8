#!/usr/bin/env bash
# Checks what the compiled library is made of:  linkage.sh TOOL_PREFIX OBJECT...
# TOOL_PREFIX is that of a cross toolchain, or empty.
set -euo pipefail

tools=$1
shift

fail() {
	echo "linkage.sh: $*" >&2
	exit 1
}

for object; do
	needs=$("${tools}nm" --undefined-only "$object")
	if grep -E ' (__atomic_|__sync_|_Z|__cxa_|__gxx_|_Unwind_)' <<<"$needs"; then
		fail "$object needs libatomic or the C++ runtime"
	fi
	if grep ' __emutls_' <<<"$needs"; then
		fail "$object has a thread-local variable, for which a Go program on Windows would need libgcc's DLL"
	fi
	# ringq.c has a lock for its list of open files.
	if [[ $object != */ringq.c.o ]] && grep ' pthread_' <<<"$needs"; then
		fail "$object needs a lock"
	fi
	if "${tools}nm" --defined-only --extern-only "$object" | grep -vE ' (ringq_|\.refptr\.)'; then
		fail "$object defines a name that could clash with a program's own"
	fi
	# ringq.c allocates only when a file is made or opened.
	if [[ $object != */system.c.o && $object != */ringq.c.o ]] &&
		grep -E ' ([a-z_]*(alloc|memalign)|free)$' <<<"$needs" | grep -v '_rq_alloc$'; then
		fail "$object allocates without rq_alloc"
	fi
done

for source in lfq.c ffq.c; do
	object=$(printf '%s\n' "$@" | grep "/$source.o$")
	code=$("${tools}objdump" --disassemble "$object")
	grep -qE 'lock cmpxchg16b|stlxp|caspal' <<<"$code" || fail "$object has no 128-bit CAS instruction"
done

# The compilers, C libraries and flags with which people build the library.
# shellcheck shell=bash disable=SC2154 # helpers.sh sets the variables

# make_installs FLAGS VARIABLE=VALUE... installs here, with the flags for both C and C++.
make_installs() {
	quietly make -C "$sources" install BUILD="$PWD/build" PREFIX="$PWD" CFLAGS="$1" CXXFLAGS="$1" "${@:2}"
}

# both_libraries_run COMPILER... links a program to each, and runs it by $runner if that is set.
both_libraries_run() {
	"$@" "${strict[@]}" -pthread -Iinclude -c "$program" -o program.o
	"$@" -pthread program.o lib/libringq.a -o static
	"$@" -pthread program.o -Llib -lringq -o shared
	uses_every_kind "${runner[@]}" ./static
	LD_LIBRARY_PATH=lib uses_every_kind "${runner[@]}" ./shared
}

# serves COMPILER... is the same, for libraries that must export the API and need $libc alone.
serves() {
	is_a_plain_shared_library lib/libringq.so "${libc:-}"
	exports_only_the_api --extern-only lib/libringq.a
	both_libraries_run "$@"
}

# Older sanitizers cannot start where addresses are very random. A container may refuse setarch.
at_fixed_addresses() {
	if setarch -R true 2>/dev/null; then
		setarch -R "$@"
	else
		"$@"
	fi
}

test_flags_of_debian() {
	make_installs '-g -O2 -fstack-protector-strong -fstack-clash-protection -Wformat -Werror=format-security' \
		CPPFLAGS='-Wdate-time -D_FORTIFY_SOURCE=2' LDFLAGS='-Wl,-z,relro -Wl,-z,now -Wl,-Bsymbolic-functions'
	serves cc
}

test_flags_of_fedora_with_fat_lto() {
	local flags=(-O2 -flto=auto -ffat-lto-objects -fexceptions -g -pipe -Wall -Werror=format-security
		'-Wp,-U_FORTIFY_SOURCE,-D_FORTIFY_SOURCE=3,-D_GLIBCXX_ASSERTIONS' -fPIE -fstack-protector-strong
		-fasynchronous-unwind-tables -fstack-clash-protection -fcf-protection -fno-omit-frame-pointer)
	make_installs "${flags[*]}" \
		LDFLAGS='-Wl,-z,relro -Wl,--as-needed -Wl,-z,now -Wl,-z,defs -Wl,--build-id=sha1'
	serves cc
	[[ $(readelf --notes lib/libringq.a) == *'IBT, SHSTK'* ]] || fail "the archive has lost -fcf-protection"
}

test_flags_of_arch_with_slim_lto() {
	make_installs '-O2 -pipe -fno-plt -fexceptions -Wp,-D_FORTIFY_SOURCE=3 -fcf-protection -flto' \
		LDFLAGS='-Wl,-O1 -Wl,--sort-common -Wl,--as-needed -Wl,-z,pack-relative-relocs -flto=auto'
	serves clang
}

test_clang_with_lto_and_no_gxx() {
	without g++ c++
	make_installs '-O1 -flto' CC=clang LDFLAGS=-Wl,-z,defs
	serves gcc
}

test_clang_with_thin_lto() {
	make_installs '-O1 -flto=thin' CC=clang CXX=clang++
	serves clang -flto=thin
}

test_debug_build_with_assertions_of_libstdcxx() {
	make_installs '-O0 -g -fexceptions -D_GLIBCXX_ASSERTIONS -D_GLIBCXX_DEBUG' LDFLAGS=-Wl,-z,defs
	serves cc
}

test_newest_standards_retpolines_and_gold() {
	local retpolines=(-mindirect-branch=thunk -mfunction-return=thunk -fcf-protection=none)
	make_installs "-Og -std=gnu2x ${retpolines[*]}" CXXFLAGS="-Og -std=gnu++2b ${retpolines[*]}" LDFLAGS=-fuse-ld=gold
	serves cc "${retpolines[@]}"
}

test_musl_as_on_alpine() {
	local libc=libc.so
	make_installs '-Os -fstack-clash-protection' CC=musl-gcc LDFLAGS='-Wl,--as-needed,-O1,-z,defs'
	serves musl-gcc
}

test_musl_with_glibcs_gxx_linked_statically() {
	local libc=libc.so
	make_installs -O0 CC=musl-gcc CXX=g++ LDFLAGS=-static
	serves musl-gcc
	musl-gcc -static program.o lib/libringq.a -o alone
	needs alone
	uses_every_kind ./alone
}

test_a_cross_compiler_given_as_cc_alone() {
	local runner=(qemu-aarch64 -L /usr/aarch64-linux-gnu)
	make_installs -O0 CC=aarch64-linux-gnu-gcc
	serves aarch64-linux-gnu-gcc
}

test_the_archive_takes_no_runtime_of_a_sanitizer_or_of_coverage() {
	local runner=(at_fixed_addresses) flags=('-fsanitize=address,undefined' -fno-sanitize-recover=all --coverage)
	make_installs "-O0 ${flags[*]}" CC=clang
	both_libraries_run clang "${flags[@]}"
}

# The manual's commands, on its example, and on a program whose items point to plain memory.
test_thread_sanitizer_sees_no_false_race() {
	local commands runner=(at_fixed_addresses)
	commands=$(from_page c-library.md sh 'Under ThreadSanitizer')
	copy_the_sources path/to/ringq
	cp "$example" .
	HOME=$PWD quietly bash -ec "$commands"
	prints_the_sum at_fixed_addresses ./example
	cd tsan || exit
	both_libraries_run cc -fsanitize=thread
}

# This gcc is one whose C++ front end is not installed.
test_gcc_without_gxx_is_told_what_to_install() {
	without g++
	printf '%s\n' '#!/bin/sh' 'case "$*" in *"-x c++"* | *.cpp\ *) exit 1 ;; esac' 'exec gcc "$@"' >c-only
	chmod +x c-only
	local build=(make -C "$sources" install BUILD="$PWD/build" PREFIX="$PWD" CC="$PWD/c-only" CFLAGS=-O0 CXXFLAGS=-O0)
	! "${build[@]}" >log 2>&1 || fail "it built with no C++ compiler"
	grep -q 'Install g++ or clang, or set CXX' log || fail "make said: $(<log)"
	quietly "${build[@]}" CXX=clang++
	serves cc
}

# copied_sources_run COMPILER...
copied_sources_run() {
	mkdir -p ringq/csrc/core
	cp "$sources"/*.{c,cpp,h,hpp} ringq
	cp "$sources"/csrc/core/*.[ch] ringq/csrc/core
	"$@" "${strict[@]}" -pthread -Iringq "$program" ringq/*.c ringq/*.cpp -o program
	needs program "${libc:-libc.so.6}"
	uses_every_kind ./program
}

test_copied_sources_with_gcc_at_o3() {
	copied_sources_run gcc -O3
}

test_copied_sources_with_clang_at_o0() {
	copied_sources_run clang -O0 -D_GLIBCXX_ASSERTIONS
}

test_copied_sources_with_musl() {
	local libc=libc.so
	copied_sources_run musl-gcc -O0
}

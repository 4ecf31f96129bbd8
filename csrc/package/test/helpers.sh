# What the cases share.
# shellcheck shell=bash disable=SC2034 # the other files use these variables

checkout=$PWD
version=$(<csrc/package/VERSION)
major=${version%%.*}
strict=(-Wall -Wextra -Werror)
program=$checkout/csrc/package/test/every_kind.c
unversioned=$checkout/csrc/package/test/unversioned.txt # what release 1.1 exports
work=$(realpath "$(mktemp -d)")
sources=$work/ringq     # a copy of what a build needs
prefix=$work/prefix     # where plain `make install` has put it; no case writes there
example=$work/example.c # the manual's

fail() {
	echo "FAIL: $*" >&2
	exit 1
}

# quietly COMMAND... shows the output only of a command that fails or warns.
quietly() {
	"$@" >log 2>&1 || fail "$*"$'\n'"$(tail -n 40 log)"
	! grep -q 'warning:' log || fail "$* warned"$'\n'"$(<log)"
}

# from_page PAGE LANGUAGE [HEADING] prints the page's first block in that language, after the heading.
from_page() {
	awk -v open="\`\`\`$2" -v heading="${3:-}" '
		/^#+ / && substr($0, index($0, " ") + 1) == heading { heading = "" }
		heading == "" && $0 == open { on = 1; next }
		on && /^```/ { exit }
		on
		END { exit !on }' "$checkout/docs/$1" || fail "$1 has no such block: ${*:2}"
}

copy_the_sources() {
	mkdir -p "$1/csrc"
	cp "$checkout"/{Makefile,CMakeLists.txt} "$checkout"/*.{c,cpp,h,hpp} "$1"
	cp -R "$checkout"/csrc/{core,package} "$1/csrc"
}

# without COMMAND... puts commands of those names, which fail, first on the PATH.
without() {
	mkdir absent
	for command; do
		ln -s /bin/false "absent/$command"
	done
	PATH=$PWD/absent:$PATH
}

install_with_neither_go_nor_cmake() {
	without go cmake
	quietly make -C "$sources" -j"$(nproc)" install PREFIX="$prefix"
}

# prints TEXT COMMAND...
prints() {
	local said
	said=$("${@:2}") || fail "${*:2} failed"
	[[ $said == "$1" ]] || fail "${*:2} printed: $said"
}

# prints_the_sum COMMAND... checks the C example against the output that the manual shows.
prints_the_sum() {
	prints "$(from_page c-library.md text)" "$@"
}

# uses_every_kind COMMAND... runs a build of $program.
uses_every_kind() {
	prints 'every kind works' "$@"
}

# needs FILE LIBRARY... checks the shared libraries that it loads, in the order of their names.
needs() {
	local found
	found=$(readelf --dynamic "$1" | sed -n '/ld-linux/!s/.*(NEEDED).*\[\(.*\)\]/\1/p' | sort | xargs)
	[[ $found == "${*:2}" ]] || fail "$1 needs $found"
}

# exports_only_the_api NM_FLAG LIBRARY. Retpolines are the compiler's, and are meant to be merged.
exports_only_the_api() {
	diff <(nm --defined-only "$@" | awk 'NF == 3 && $3 !~ /^(__x86_|RINGQ_)/ { sub(/@.*/, ""); print $3 }' | sort) \
		<(sed -n 's/^RINGQ_API[^(]*\(ringq_[a-z_]*\)(.*/\1/p' "$sources"/ringq{,_inline}.h | sort) ||
		fail "$2 does not export just what ringq.h and ringq_inline.h declare"
}

# has_only_the_public_headers FILE...
has_only_the_public_headers() {
	local found
	found=$(basename -a "$@" | LC_ALL=C sort | xargs)
	[[ $found == 'lfq.h mpscq.h ringq.h ringq.hpp ringq_inline.h vyukov_overwrite.hpp' ]] ||
		fail "the headers are $found"
}

# is_a_plain_shared_library FILE [C_LIBRARY]
is_a_plain_shared_library() {
	exports_only_the_api --dynamic "$1"
	diff <(nm --dynamic --defined-only "$1" | awk '$3 ~ /^ringq_[^@]*$/ { print $3 }' | LC_ALL=C sort) "$unversioned" ||
		fail "in $1, just the names of 1.0 and 1.1 must have no version: see exports.map"
	needs "$1" "${2:-libc.so.6}"
	[[ $(readelf --dynamic "$1") == *"soname: [libringq.so.$major]"* ]] || fail "$1 has a wrong soname"
}

# builds_with_pkg_config PREFIX
builds_with_pkg_config() {
	local flags
	export PKG_CONFIG_PATH=$1/lib/pkgconfig
	prints "$version" pkg-config --modversion ringq
	# shellcheck disable=SC2162 # pkg-config escapes spaces with a backslash
	read -a flags < <(pkg-config --cflags --libs ringq)
	cc "${strict[@]}" -pthread "$example" "${flags[@]}" -o example
	needs example libc.so.6 "libringq.so.$major"
	LD_LIBRARY_PATH=$1/lib prints_the_sum ./example
}

# cmake_project DIRECTORY SOURCE LINE... writes a project in C alone whose example the lines link.
cmake_project() {
	mkdir -p "$1"
	printf '%s\n' 'cmake_minimum_required(VERSION 3.16)' 'project(example C)' \
		"add_executable(example \"$2\")" "${@:3}" >"$1/CMakeLists.txt"
}

# cmake_builds DIRECTORY OPTION...
cmake_builds() {
	quietly cmake -S "$1" -B "$1/out" -DCMAKE_C_FLAGS="${strict[*]} -pthread" \
		-DCMAKE_CXX_FLAGS="${strict[*]}" "${@:2}"
	quietly cmake --build "$1/out"
}

# builds_with_find_package PREFIX, to a shared library. A second call finds the package anew.
builds_with_find_package() {
	cmake_project found "$example" "$(from_page c-library.md cmake Link)"
	cmake_builds found -Uringq_DIR -DCMAKE_PREFIX_PATH="$1"
	grep -qF "ringq_DIR:PATH=$1/" found/out/CMakeCache.txt || fail "CMake found another ringq"
	needs found/out/example libc.so.6 "libringq.so.$major"
	[[ $(readelf --dynamic found/out/example) == *BIND_NOW* ]] || fail "the program binds its calls late"
	prints_the_sum found/out/example
}

# minds_the_version PREFIX
minds_the_version() {
	local request lines=()
	for request in "$((major + 1))" "$major.999" "$major...<$version" "$major.0...$major.1" "$major.999...$((major + 1))"; do
		lines+=("find_package(ringq $request QUIET)" 'if(ringq_FOUND)' "message(FATAL_ERROR \"took $request\")" 'endif()')
	done
	for request in "$version EXACT" '' "$major...$version" "$version...<$((major + 1))" "0.1...$((major + 2))"; do
		lines+=("find_package(ringq $request REQUIRED)")
	done
	cmake_project versions "$example" "${lines[@]}" 'set(CMAKE_SIZEOF_VOID_P 2)' 'find_package(ringq QUIET)' \
		'if(ringq_FOUND)' 'message(FATAL_ERROR "took a library for another size of pointer")' 'endif()'
	quietly cmake -S versions -B versions/out -DCMAKE_PREFIX_PATH="$1"
}

# pkg_config_follows_a_move PREFIX
pkg_config_follows_a_move() {
	cp -R "$1" moved
	prints "-I$PWD/moved/include -L$PWD/moved/lib -lringq -pthread" \
		xargs < <(pkg-config --define-prefix --cflags --libs "$PWD/moved/lib/pkgconfig/ringq.pc")
}

# is_found_through_links PREFIX tries a link to it, and one to its libraries alone, as /lib is.
is_found_through_links() {
	mkdir root
	ln -s "$1" link
	ln -s "$1/lib" root/lib
	for way in link root; do
		builds_with_pkg_config "$PWD/$way"
		builds_with_find_package "$PWD/$way"
	done
}

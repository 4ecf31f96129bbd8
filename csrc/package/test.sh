#!/usr/bin/env bash
# Uses the package in each way that docs/c-library.md describes, outside the checkout, on
# that page's own examples.
set -euo pipefail
unset MAKEFLAGS MAKELEVEL BUILD DESTDIR PREFIX LIBDIR INCLUDEDIR

checkout=$PWD
version=$(<csrc/package/VERSION)
major=${version%%.*}
strict=(-Wall -Wextra -Werror)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
source=$work/ringq
prefix=$work/prefix
cd "$work"

fail() {
	echo "FAIL: $*" >&2
	exit 1
}

# quietly COMMAND... shows the output only of a command that fails.
quietly() {
	"$@" >log 2>&1 || fail "$*"$'\n'"$(<log)"
}

# from_manual LANGUAGE prints the manual's first block in that language.
from_manual() {
	awk -v open="\`\`\`$1" '$0 == open { on = 1; next } on && /^```/ { exit } on' \
		"$checkout/docs/c-library.md"
}

# prints_the_sum PROGRAM checks the C example against the output that the manual shows.
prints_the_sum() {
	diff <("$@" || echo failed) <(from_manual text) || fail "$* printed something else"
}

# needs FILE lists the shared libraries that it loads, on one line.
needs() {
	readelf --dynamic "$1" | sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p' | sort | xargs
}

# exports_only_the_api NM_FLAG LIBRARY
exports_only_the_api() {
	diff <(nm --defined-only "$@" | awk 'NF == 3 { print $3 }' | sort) \
		<(sed -n 's/^RINGQ_API[^(]*\(ringq_[a-z_]*\)(.*/\1/p' "$source/ringq.h" | sort) ||
		fail "$2 does not export just what ringq.h declares"
}

is_a_plain_shared_library() {
	exports_only_the_api --dynamic "$1"
	[[ $(needs "$1") == libc.so.6 ]] || fail "$1 needs $(needs "$1")"
	[[ $(readelf --dynamic "$1") == *"soname: [libringq.so.$major]"* ]] || fail "$1 has a wrong soname"
}

# cmake_project NAME LINE... writes a project in C alone whose example the lines link.
cmake_project() {
	mkdir -p "$1"
	printf '%s\n' 'cmake_minimum_required(VERSION 3.16)' 'project(example C)' \
		"add_executable(example \"$work/example.c\")" "${@:2}" >"$1/CMakeLists.txt"
}

# cmake_builds NAME OPTION...
cmake_builds() {
	quietly cmake -S "$1" -B "$1/out" -DCMAKE_C_FLAGS="${strict[*]} -pthread" \
		-DCMAKE_CXX_FLAGS="${strict[*]}" "${@:2}"
	quietly cmake --build "$1/out"
}

# builds_with_pkg_config PREFIX
builds_with_pkg_config() {
	local flags
	export PKG_CONFIG_PATH=$1/lib/pkgconfig
	[[ $(pkg-config --modversion ringq) == "$version" ]] || fail "ringq.pc has another version"
	# shellcheck disable=SC2162 # pkg-config escapes spaces with a backslash
	read -a flags < <(pkg-config --cflags --libs ringq)
	cc "${strict[@]}" -pthread example.c "${flags[@]}" -o example
	[[ $(needs example) == "libc.so.6 libringq.so.$major" ]] || fail "example needs $(needs example)"
	LD_LIBRARY_PATH=$1/lib prints_the_sum ./example
}

# builds_with_find_package PREFIX
builds_with_find_package() {
	rm -rf found
	cmake_project found "$(from_manual cmake)"
	cmake_builds found -DCMAKE_PREFIX_PATH="$1"
	[[ $(needs found/out/example) == *libringq* ]] || fail "ringq::ringq is not the shared library"
	prints_the_sum found/out/example
}

install_needs_neither_go_nor_cmake() {
	mkdir absent
	ln -s /bin/false absent/go
	ln -s /bin/false absent/cmake
	PATH=$work/absent:$PATH quietly make -C "$source" install PREFIX="$prefix"
	local headers
	headers=$(cd "$prefix/include" && echo *)
	[[ $headers == "lfq.h mpscq.h ringq.h ringq.hpp vyukov_overwrite.hpp" ]] || fail "installed $headers"
}

only_public_names_are_exported() {
	is_a_plain_shared_library "$prefix/lib/libringq.so"
	exports_only_the_api --extern-only "$prefix/lib/libringq.a"
}

the_header_has_the_packages_version() {
	local minor patch
	IFS=. read -r _ minor patch <<<"$version"
	printf '%s\n' '#include <ringq.h>' "#if RINGQ_VERSION != $((major * 10000 + minor * 100 + patch))" \
		'#error' '#endif' >version.c
	cc -I"$prefix/include" -fsyntax-only version.c || fail "ringq.h is not of version $version"
}

pkg_config_finds_it() {
	builds_with_pkg_config "$prefix"
}

the_archive_links_with_cc_alone() {
	for compiler in gcc clang; do
		$compiler "${strict[@]}" -pthread -I"$prefix/include" example.c "$prefix/lib/libringq.a" -o example
		[[ $(needs example) == libc.so.6 ]] || fail "example needs $(needs example)"
		prints_the_sum ./example
	done
}

the_installed_headers_serve_cxx() {
	from_manual cpp >example.cpp
	for compiler in g++ clang++; do
		$compiler -std=c++11 "${strict[@]}" -include lfq.h -include mpscq.h -I"$prefix/include" \
			example.cpp "$prefix/lib/libringq.a" -o example
		[[ $(./example) == $'two\nthree' ]] || fail "the C++ example printed $(./example)"
	done
}

find_package_finds_it_and_minds_the_version() {
	builds_with_find_package "$prefix"
	cmake_project static "find_package(ringq $((major + 1)) QUIET)" "find_package(ringq $major.999 QUIET)" \
		'if(TARGET ringq::ringq)' 'message(FATAL_ERROR "took a wrong version")' 'endif()' \
		"find_package(ringq $version EXACT REQUIRED)" 'find_package(ringq REQUIRED)' \
		'target_link_libraries(example PRIVATE ringq::static)'
	cmake_builds static -DCMAKE_PREFIX_PATH="$prefix"
	[[ $(needs static/out/example) == libc.so.6 ]] || fail "ringq::static is not static"
	prints_the_sum static/out/example
}

destdir_stages_a_tree_that_names_only_the_prefix() {
	local final="$work/R&D tools"
	quietly make -C "$source" install DESTDIR="$work/stage" PREFIX="$final"
	[[ ! -e $final ]] || fail "install wrote outside DESTDIR"
	builds_with_find_package "$work/stage$final"
	mv "$work/stage$final" "$final"
	builds_with_pkg_config "$final"
}

a_relative_prefix_is_made_absolute() {
	quietly make -C "$source" install PREFIX=../relative
	builds_with_pkg_config "$work/relative"
}

add_subdirectory_builds_it() {
	cmake_project nested "add_subdirectory(\"$source\" ringq)" \
		'target_link_libraries(example PRIVATE ringq::ringq)'
	cmake_builds nested
	[[ $(needs nested/out/example) == libc.so.6 ]] || fail "example needs $(needs nested/out/example)"
	prints_the_sum nested/out/example
}

cmake_installs_it() {
	CC=clang CXX=clang++ cmake_builds "$source" -DBUILD_SHARED_LIBS=ON -DCMAKE_BUILD_TYPE=Release \
		-DCMAKE_INSTALL_PREFIX="$work/by-cmake" -DCMAKE_INSTALL_LIBDIR=lib
	quietly cmake --install "$source/out"
	is_a_plain_shared_library by-cmake/lib/libringq.so
	builds_with_pkg_config "$work/by-cmake"
	builds_with_find_package "$work/by-cmake"
}

copied_sources_compile_cleanly() {
	for compiler in gcc clang; do
		mkdir "copy-$compiler"
		cp "$source"/*.{c,cpp,h,hpp} example.c "copy-$compiler"
		(cd "copy-$compiler" && $compiler -O2 "${strict[@]}" -pthread -I. ./*.c ./*.cpp -o example)
		[[ $(needs "copy-$compiler/example") == libc.so.6 ]] || fail "the copy needs more than libc"
		prints_the_sum "copy-$compiler/example"
	done
}

mkdir -p "$source/csrc"
cp "$checkout"/{Makefile,CMakeLists.txt} "$checkout"/*.{c,cpp,h,hpp} "$source"
cp -R "$checkout/csrc/package" "$source/csrc"
from_manual c >example.c

for test in \
	install_needs_neither_go_nor_cmake \
	only_public_names_are_exported \
	the_header_has_the_packages_version \
	pkg_config_finds_it \
	the_archive_links_with_cc_alone \
	the_installed_headers_serve_cxx \
	find_package_finds_it_and_minds_the_version \
	destdir_stages_a_tree_that_names_only_the_prefix \
	a_relative_prefix_is_made_absolute \
	add_subdirectory_builds_it \
	cmake_installs_it \
	copied_sources_compile_cleanly; do
	$test
	echo "ok $test"
done

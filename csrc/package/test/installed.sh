# The ways to use what `make install` gives, on the manual's own examples.
# shellcheck shell=bash disable=SC2154 # helpers.sh sets the variables

test_only_public_names_and_headers_are_installed() {
	is_a_plain_shared_library "$prefix/lib/libringq.so"
	exports_only_the_api --extern-only "$prefix/lib/libringq.a"
	has_only_the_public_headers "$prefix"/include/*
}

test_the_top_level_has_only_the_public_headers() {
	has_only_the_public_headers "$checkout"/*.h*
}

test_the_header_has_the_packages_version() {
	local minor patch
	IFS=. read -r _ minor patch <<<"$version"
	printf '%s\n' '#include <ringq.h>' "#if RINGQ_VERSION != $((major * 10000 + minor * 100 + patch))" \
		'#error' '#endif' >version.c
	cc -I"$prefix/include" -fsyntax-only version.c || fail "ringq.h is not of version $version"
}

test_a_program_built_for_the_first_release_runs() {
	cc "${strict[@]}" "$checkout/csrc/package/test/first_release.c" "$prefix/lib/libringq.so.1" -o program
	LD_LIBRARY_PATH=$prefix/lib ./program
}

# The older library is this one with the names of release 1.1, which like that has no symbol versions.
test_an_older_library_refuses_only_a_program_with_newer_names() {
	local link
	link=$(from_page c-library.md sh Link | tail -n 1)
	mkdir older
	echo "{ global: $(sed 's/$/;/' "$unversioned") local: *; };" >older.map
	cc -shared -pthread -Wl,--version-script,older.map,--whole-archive "$prefix/lib/libringq.a" \
		-Wl,--no-whole-archive -o older/libringq.so.1
	export PKG_CONFIG_PATH=$prefix/lib/pkgconfig

	cp "$example" example.c
	bash -ec "$link"
	LD_LIBRARY_PATH=older prints_the_sum ./example 2>said
	[[ ! -s said ]] || fail "the loader said: $(<said)"

	printf '%s\n' '#include <ringq.h>' '#include <stdio.h>' \
		'int main(int argc, char **argv) { puts("started"); return argc > 1 && ringq_peers(0, 0, 0); }' >example.c
	bash -ec "$link"
	LD_LIBRARY_PATH=$prefix/lib prints started ./example
	! LD_LIBRARY_PATH=older ./example >said 2>&1 || fail "it started with the older library"
	grep -q 'ringq_peers, version RINGQ_1.2' said || fail "the loader said: $(<said)"
}

test_pkg_config_finds_it() {
	builds_with_pkg_config "$prefix"
	pkg_config_follows_a_move "$prefix"
}

test_the_archive_links_with_cc_alone() {
	for compiler in gcc clang; do
		$compiler "${strict[@]}" -pthread -I"$prefix/include" "$example" "$prefix/lib/libringq.a" -o example
		needs example libc.so.6
		prints_the_sum ./example
	done
}

test_the_inlined_example_runs() {
	from_page c-library.md c 'Inlined calls' >inlined.c
	gcc -std=c99 "${strict[@]}" -I"$prefix/include" inlined.c "$prefix/lib/libringq.a" -o inlined
	prints "$(from_page c-library.md text 'Inlined calls')" ./inlined
}

test_the_example_of_a_cancelled_wait_runs() {
	from_page event-loops.md c >cancel.c
	gcc -std=gnu99 "${strict[@]}" -pthread -I"$prefix/include" cancel.c "$prefix/lib/libringq.a" -o cancel
	prints "$(from_page event-loops.md text)" ./cancel
}

# cxx_example_runs COMPILER PAGE [HEADING]
cxx_example_runs() {
	from_page "$2" cpp "${3:-}" >example.cpp
	$1 -std=c++11 "${strict[@]}" -pthread -include lfq.h -include mpscq.h -I"$prefix/include" \
		example.cpp "$prefix/lib/libringq.a" -o example
	prints "$(from_page "$2" text "${3:-}")" ./example
}

test_the_cxx_examples_run() {
	for compiler in g++ clang++; do
		cxx_example_runs $compiler c-library.md 'The published interfaces'
		cxx_example_runs $compiler cpp.md
		cxx_example_runs "$compiler -fno-exceptions" cpp.md Messages
	done
}

test_find_package_finds_it_and_minds_the_version() {
	builds_with_find_package "$prefix"
	minds_the_version "$prefix"
	cmake_project static "$example" 'find_package(ringq REQUIRED)' \
		'target_link_libraries(example PRIVATE ringq::static)'
	cmake_builds static -DCMAKE_PREFIX_PATH="$prefix"
	needs static/out/example libc.so.6
	prints_the_sum static/out/example
}

test_destdir_stages_a_tree_that_names_only_the_prefix() {
	local final="$PWD/R&D tools"
	quietly make -C "$sources" install DESTDIR="$PWD/stage" PREFIX="$final"
	[[ ! -e $final ]] || fail "install wrote outside DESTDIR"
	builds_with_find_package "$PWD/stage$final"
	mkdir root
	ln -s "$PWD/stage$final/lib" root/lib
	builds_with_find_package "$PWD/root"
	mv "$PWD/stage$final" "$final"
	builds_with_pkg_config "$final"
}

test_a_relative_prefix_is_made_absolute() {
	quietly make -C "$sources" install PREFIX=../relative
	builds_with_pkg_config "$work/relative"
}

test_a_prefix_is_found_through_links() {
	is_found_through_links "$prefix"
}

test_the_libraries_may_lie_on_another_disk() {
	mkdir -p usr disk/lib
	ln -s ../disk/lib usr/lib
	quietly make -C "$sources" install PREFIX="$PWD/usr"
	builds_with_find_package "$PWD/usr"
	builds_with_find_package "$PWD/disk"
}

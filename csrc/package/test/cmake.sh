# Building the library with CMake, alone and inside a parent.
# shellcheck shell=bash disable=SC2154 # helpers.sh sets the variables

# parent_builds OPTION... builds a parent that takes ringq in by add_subdirectory, and runs it.
parent_builds() {
	cmake_project parent "$program" "add_subdirectory(\"$sources\" ringq)" \
		'target_link_libraries(example PRIVATE ringq::ringq)' 'install(TARGETS example)'
	cmake_builds parent "$@"
	uses_every_kind parent/out/example
}

test_cmake_installs_it_under_a_prefix_given_late() {
	local commands
	commands=$(from_page c-library.md sh 'With CMake')
	copy_the_sources .
	CC=clang CXX=clang++ HOME="$PWD/a home" quietly bash -ec "$commands"
	is_a_plain_shared_library "a home/.local/lib/libringq.so"
	has_only_the_public_headers "a home"/.local/include/*
	builds_with_pkg_config "$PWD/a home/.local"
	builds_with_find_package "$PWD/a home/.local"

	quietly cmake --install build/cmake --prefix relative
	prints "$PWD/relative" pkg-config --variable=prefix relative/lib/pkgconfig/ringq.pc
	is_found_through_links "$PWD/relative"
	minds_the_version "$PWD/relative"
	pkg_config_follows_a_move relative

	DESTDIR=$PWD/stage quietly cmake --install build/cmake --prefix /
	prints /include pkg-config --variable=includedir stage/lib/pkgconfig/ringq.pc
}

test_cmake_installs_it_for_musl_in_absolute_directories() {
	copy_the_sources ringq
	CC=musl-gcc cmake_builds ringq -DBUILD_SHARED_LIBS=ON -DCMAKE_INSTALL_PREFIX="$PWD/usr" \
		-DCMAKE_INSTALL_LIBDIR="$PWD/libraries" -DCMAKE_INSTALL_INCLUDEDIR="$PWD/headers"
	quietly cmake --install ringq/out
	is_a_plain_shared_library libraries/libringq.so libc.so
	# shellcheck disable=SC2046 # the flags are words
	musl-gcc "$program" $(pkg-config --cflags --libs libraries/pkgconfig/ringq.pc) -o program
	LD_LIBRARY_PATH=libraries uses_every_kind ./program
}

test_cmake_parent_with_a_unity_build_and_no_install_of_ringq() {
	parent_builds -DCMAKE_UNITY_BUILD=ON -DRINGQ_INSTALL=OFF
	needs parent/out/example libc.so.6
	local visible
	visible=$(sed -n 's/^C_INCLUDES = -I//p' parent/out/CMakeFiles/example.dir/flags.make)
	has_only_the_public_headers "$visible"/*
	quietly cmake --install parent/out --prefix installed
	prints installed/bin/example find installed -type f
}

test_cmake_parent_with_interprocedural_optimisation() {
	parent_builds -DCMAKE_INTERPROCEDURAL_OPTIMIZATION=ON -DCMAKE_BUILD_TYPE=MinSizeRel
	needs parent/out/example libc.so.6
}

test_cmake_parent_with_interprocedural_optimisation_by_two_compilers() {
	CC=clang CXX=g++ parent_builds -DCMAKE_INTERPROCEDURAL_OPTIMIZATION=ON -DBUILD_SHARED_LIBS=ON
	is_a_plain_shared_library parent/out/ringq/libringq.so
}

test_cmake_parent_in_c_under_clangs_undefined_behaviour_sanitizer() {
	CC=clang CXX=clang++ parent_builds -DCMAKE_{C,CXX}_FLAGS='-fsanitize=undefined -fno-sanitize-recover=all -pthread'
}

test_cmake_parent_that_installs_an_export() {
	cmake_project parent "$example" "add_subdirectory(\"$sources\" ringq)" \
		'add_library(middle STATIC middle.c)' 'target_link_libraries(middle PUBLIC ringq::ringq)' \
		'target_link_libraries(example PRIVATE middle)' 'install(TARGETS middle EXPORT middle)' \
		'install(EXPORT middle DESTINATION lib/cmake/middle)' \
		'install(FILES middleConfig.cmake DESTINATION lib/cmake/middle)'
	echo 'int middle;' >parent/middle.c
	# shellcheck disable=SC2016 # the variable is CMake's
	printf '%s\n' 'include(CMakeFindDependencyMacro)' 'find_dependency(ringq)' \
		'include(${CMAKE_CURRENT_LIST_DIR}/middle.cmake)' >parent/middleConfig.cmake
	cmake_builds parent
	prints_the_sum parent/out/example
	quietly cmake --install parent/out --prefix installed

	cmake_project user "$program" 'find_package(middle REQUIRED)' 'target_link_libraries(example middle)'
	cmake_builds user -DCMAKE_PREFIX_PATH="$PWD/installed"
	needs user/out/example libc.so.6
	uses_every_kind user/out/example
}

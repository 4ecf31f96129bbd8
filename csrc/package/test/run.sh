#!/usr/bin/env bash
# Builds, installs and links the package outside the checkout:  run.sh [WORD]
# A case is a function named test_* in the files beside this one. Those whose names hold WORD run,
# one for each processor at a time, each in a directory of its own.
set -euo pipefail
unset MAKEFLAGS MAKELEVEL BUILD DESTDIR PREFIX LIBDIR INCLUDEDIR CC CXX CPPFLAGS CFLAGS CXXFLAGS LDFLAGS

# shellcheck source=csrc/package/test/helpers.sh
source csrc/package/test/helpers.sh
# shellcheck source=csrc/package/test/toolchains.sh
source csrc/package/test/toolchains.sh
# shellcheck source=csrc/package/test/cmake.sh
source csrc/package/test/cmake.sh
# shellcheck source=csrc/package/test/installed.sh
source csrc/package/test/installed.sh

# run_case NAME reports in one piece, and leaves a mark if the case passes.
run_case() {
	mkdir "$work/$1"
	(cd "$work/$1" && "$1") >"$work/$1.log" 2>&1 &
	if wait $!; then
		touch "$work/$1.passed"
		echo "ok ${1#test_}"
	else
		echo "FAIL ${1#test_}"$'\n'"$(<"$work/$1.log")"
	fi
}

mapfile -t cases < <(compgen -A function test_ | grep -e "${1:-}")
((${#cases[@]} > 0)) || fail "no case is named for $1"
trap 'wait; rm -rf "$work"' EXIT
copy_the_sources "$sources"
from_page c-library.md c >"$example"
(cd "$work" && install_with_neither_go_nor_cmake)

for name in "${cases[@]}"; do
	while (($(jobs -pr | wc -l) >= $(nproc))); do
		wait -n || true
	done
	run_case "$name" &
done
wait
for name in "${cases[@]}"; do
	[[ -e $work/$name.passed ]] || fail "${name#test_} did not pass"
done

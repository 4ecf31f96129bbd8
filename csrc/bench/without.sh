#!/usr/bin/env bash
# Copies the library once for each of its speed mechanisms, and takes that mechanism out:
#
#     without.sh DIRECTORY [OBJECT...]
#
# Each OBJECT, such as cqueues.o, is then linked with each copy, as DIRECTORY/MECHANISM/cqueues.
# It runs from the top level. bench/mechanisms.go has the rows that compare them.
set -euo pipefail
# shellcheck source=/dev/null
source csrc/model/edit.sh

out=$1
objects=("${@:2}")

# without MECHANISM FILE OLD NEW
without() {
    local dir=$out/$1 object
    rm -rf "$dir"
    mkdir -p "$dir"
    cp -r --parents Makefile ./*.{c,cpp,h,hpp} csrc/{core,package} "$dir"
    replace_once "$dir/$2" "$3" "$4"
    for object in "${objects[@]}"; do
        make -s -C "$dir" BUILD=build build/lib/libringq.a
        "${CXX:-c++}" "$object" "$dir/build/lib/libringq.a" -pthread -o "$dir/$(basename "$object" .o)"
    done
}

core=csrc/core
without fence $core/fence.c '&& rq_prepare_fence()' '&& false'
without distance spsc.c 'pos != renew_at_a_distance(q, side, pos)' 'pos != renew(q, side)'
without look-ahead $core/cpu.h '"prefetchw %0"' '""'
without back-off $core/algorithm.h 'rq_pause(patience);' ''
without doubling $core/algorithm.h 'losses < 3' 'false'
without patience $core/wait.h 'RQ_BRIEF : RQ_PATIENT' 'RQ_BRIEF : RQ_BRIEF'
without long-pause mpscq.c '4 * RQ_BRIEF' 'RQ_BRIEF'
without spin $core/wait.c 'if (spin(waiter)) {' 'if (false && spin(waiter)) {'
without spin-gap $core/wait.c 'q->capacity * GAP_NS_PER_SLOT' '0 * q->capacity'
without spin-skip $core/wait.c '(1U << misses) - 1' '0'
without crowd $core/wait.c 'waiter->may_sleep_behind &&' 'false &&'
without looks messages.c 'looks < LOOKS_BEFORE_ASKING' 'false'

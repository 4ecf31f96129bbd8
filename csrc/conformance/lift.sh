#!/usr/bin/env bash
# Lifts each of $KINDS out of the library, as docs/porting.md says to, and runs the kit on it:
#
#     lift.sh DIRECTORY CC CXX [EMULATOR]
#
# It runs from the top level. Under an emulator the processor has no 128-bit CAS, so the kinds that
# need one must refuse to be made, and the others must pass.
set -euo pipefail

out=$1
read -ra cc <<<"$2"
read -ra cxx <<<"$3"
read -ra emulator <<<"${4-}"
read -ra flags <<<"${WARNINGS:?} -O1 -pthread"
kit=$PWD/csrc/conformance
core=csrc/core
base=(ringq.h "$core"/{cpu.h,block.h,block.c,algorithm.h})

# What a kind needs beside its own file and the base.
extras_of() {
    case $1 in
    lfq) echo "$core"/pair.h ;;
    ffq | ffqm) echo "$core"/{pair,fence}.h ;;
    spsc) echo "$core"/fence.h ;;
    messages) echo "$core"/{messages.h,local.h,system.h,system.c} ;;
    esac
}

fail() {
    echo "lift.sh: $*" >&2
    exit 1
}

rm -rf "$out"
mkdir -p "$out/kit"
(cd "$out/kit" && "${cc[@]}" -std=c11 "${flags[@]}" -c "$kit"/*.c)

for kind in ${KINDS:?}; do
    source=$(grep -lE "rq_algorithm rq_$kind .*=" ./*.c ./*.cpp)
    read -ra extras <<<"$(extras_of "$kind")"
    mkdir "$out/$kind"
    cp --parents "${base[@]}" "${extras[@]}" "$source" "$out/$kind"
    adapter=("-DALGORITHM=rq_$kind" "-DPORT_KIND=PORT_${kind^^}")
    compile=("${cc[@]}" -std=c11)
    if [[ $kind == messages ]]; then
        adapter=(-DALGORITHM=rq_messages -DPORT_KIND=PORT_MPSC -DCARRIES_MESSAGES -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64)
        compile+=(-DRINGQ_ALGORITHM_ONLY)
    fi
    [[ $source == *.c ]] || compile=("${cxx[@]}" -std=c++17 -fno-exceptions -fno-rtti)
    (
        cd "$out/$kind"
        "${compile[@]}" "${flags[@]}" -c "$source" -o algorithm.o
        "${cc[@]}" -std=c11 "${flags[@]}" "${adapter[@]}" -I. -I"$kit" "$kit/adapters/lifted.c" \
            "$core"/*.c algorithm.o ../kit/*.o -o kit
    )
    status=0
    "${emulator[@]}" "$out/$kind/kit" check >"$out/$kind/report" 2>&1 || status=$?
    if ((${#emulator[@]} > 0)) && [[ $kind == lfq || $kind == ffqm ]]; then
        ((status == 1)) || fail "$kind ended with status $status where it has no 128-bit CAS"
        grep -q 'create returned NULL' "$out/$kind/report" || fail "$kind was made with no 128-bit CAS"
        echo "ok    a lifted $kind is refused under ${emulator[*]}"
    else
        ((status == 0)) || fail "$kind failed:"$'\n'"$(cat "$out/$kind/report")"
        echo "ok    a lifted $kind passes the conformance kit${4:+ under $4}"
    fi
done

#!/usr/bin/env bash
# Takes each speed mechanism out of the Go packages in turn, by an overlay:
#
#     without.sh DIRECTORY [GO COMMAND...]
#
# The command, such as "go build", then builds the driver with each, as DIRECTORY/MECHANISM/bench.
# It runs from the top level. gomechanisms.go has the rows that compare them.
set -euo pipefail
# shellcheck source=/dev/null
source csrc/model/edit.sh

out=$(realpath -m "$1")
build=("${@:2}")

# without MECHANISM FILE OLD NEW
without() {
    local dir=$out/$1
    mkdir -p "$dir"
    cp "$2" "$dir/edited"
    replace_once "$dir/edited" "$3" "$4"
    printf '{"Replace": {"%s": "%s"}}\n' "$PWD/$2" "$dir/edited" >"$dir/overlay.json"
    if ((${#build[@]} > 0)); then
        (cd bench && "${build[@]}" -overlay "$dir/overlay.json" -o "$dir/bench" .)
    fi
}

core=internal/core
without lingering $core/linger.go 'return l.due.Load() != 0' 'return false'
without hand-off $core/serve.go 'if q.noHandOff ||' 'if true ||'
without spares $core/serve.go 'if w.parker.IsReusable() {' 'if false {'
without crowd-pause $core/waiter.go 'prim.Pause(pauseNs)' ''
without counters internal/cring/block.go 's.IsPrivate && s.Kind.CountsClaims' 'false'
# shellcheck disable=SC2016 # the dollars are the assembler's
without look-ahead internal/prim/store_amd64.s 'BYTE $0x0f; BYTE $0x0d; BYTE $0x80; LONG $256' ''

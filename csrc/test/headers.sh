#!/usr/bin/env bash
# Builds and runs a program on each public header alone, in the oldest language that it
# promises:  headers.sh CC CXX LIBRARY FLAG...
# The C programs are linked by the C compiler with no flags, so they have no C++ runtime.
set -euo pipefail

read -ra cc <<<"$1"
read -ra cxx <<<"$2"
library=$3
shift 3
flags=("$@" -I. -DRINGQ_PUBLISHED_NAMES)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# program HEADER BODY includes the header twice, to try its guard.
program() {
	printf '#include "%s"\n#include "%s"\nint main(void) { %s }\n' "$1" "$1" "$2"
}

as_c() {
	program "$1" "$2" | "${cc[@]}" -std=c99 "${flags[@]}" -x c - -x none "$library" -o "$work/program"
	"$work/program"
}

as_cxx() {
	program "$1" "$2" |
		"${cxx[@]}" -std=c++11 "${flags[@]}" "${@:3}" -x c++ - -x none "$library" -o "$work/program"
	"$work/program"
}

for language in as_c as_cxx; do
	$language ringq.h 'ringq *q; return ringq_create(&q, RINGQ_OVERWRITE, 3, 1) || ringq_cap(q) != 3;'
	$language ringq.h 'ringq *q; ringq_reservation r; return ringq_create(&q, RINGQ_MESSAGES, 64, 0) ||
		ringq_message_prepare(q, &r, 9, RINGQ_FOREVER) || ringq_message_commit(q, &r, 3) ||
		ringq_open_file(&q, NULL, RINGQ_ANY_SIZE, NULL) != RINGQ_INVALID;'
	$language lfq.h 'queue_t q = queue_create(1); return !queue_enqueue(q, q) || queue_dequeue(q) != q;'
	$language mpscq.h 'struct mpscq q; return !mpscq_create(&q, 3) || mpscq_capacity(&q) != 3;'
done
as_cxx vyukov_overwrite.hpp \
	'queue<int> q(6); q.enqueue_prepare() = 7; q.enqueue_commit(); return q.dequeue_prepare() != 7;'

# With exceptions off, a bad capacity aborts with its message.
if said=$(ulimit -c 0 && as_cxx vyukov_overwrite.hpp 'queue<int> q(0);' -fno-exceptions 2>&1) ||
	[[ $said != *'vyukov_overwrite: capacity must be'* ]]; then
	echo "headers.sh: without exceptions, capacity 0 gave: $said" >&2
	exit 1
fi

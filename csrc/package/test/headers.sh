#!/usr/bin/env bash
# Builds and runs a program on each public header alone, in the oldest language that it
# promises:  headers.sh CC CXX LIBRARY FLAG...
# The C++ headers are also tried in later languages. They and RINGQ_DEFINE are tried with clang too,
# if it is installed.
# The C programs are linked by the C compiler with no flags, so they have no C++ runtime.
set -euo pipefail

read -ra cc <<<"$1"
read -ra cxx <<<"$2"
library=$3
shift 3
flags=("$@" -I. -DRINGQ_PUBLISHED_NAMES)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
	echo "headers.sh: $*" >&2
	exit 1
}

# program HEADER BODY includes the header twice, to try its guard.
program() {
	printf '#include "%s"\n#include "%s"\nint main(void) { %s }\n' "$1" "$1" "$2"
}

as_c() {
	program "$1" "$2" | "${cc[@]}" -std=c99 "${flags[@]}" -x c - -x none "$library" -o "$work/program"
	"$work/program"
}

# build_cxx HEADER BODY FLAG...
build_cxx() {
	program "$1" "$2" |
		"${cxx[@]}" -std=c++11 "${flags[@]}" "${@:3}" -x c++ - -x none "$library" -o "$work/program"
}

as_cxx() {
	build_cxx "$@"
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

# These programs make each call that is a template, so that its body is compiled.
owners='using namespace ringqxx;
	queue<int, RINGQ_SPSC> q(4);
	int items[2] = {1, 2}, *place = nullptr;
	messages m(256);
	std::string text("abc");
	error failure;
	queue<int> seq(2);
	return seq.enqueue(7) != status::ok || seq.try_dequeue(items[0]) != status::ok || items[0] != 7 ||
		q.try_enqueue(8) != status::ok || q.dequeue(items[0]) != status::ok || items[0] != 8 ||
		q.enqueue_batch(items, std::chrono::hours::max()).moved != 2 ||
		q.try_enqueue_prepare(place) != status::ok || q.enqueue_commit() != status::ok ||
		q.try_dequeue_prepare(place) != status::ok || q.dequeue_commit() != status::ok ||
#if __cplusplus >= 202002L
		q.enqueue_batch(std::span<const int>(items).first(1)).moved != 1 ||
		q.dequeue_batch(std::span(items).last<1>()).moved != 1 ||
		m.enqueue(std::as_bytes(std::span(items))) != status::ok ||
		m.dequeue(text) != status::ok || text.size() != sizeof items ||
#endif
		q.dequeue_batch({items, 1}, std::chrono::steady_clock::now()).moved != 1 ||
		m.enqueue(text) != status::ok || m.try_dequeue(text) != status::ok ||
		queue<int>(0, failure) || failure.status() != status::invalid;'
published='queue<int> q(6);
	int *item = nullptr;
	q.enqueue_prepare() = 7;
	q.enqueue_commit();
	return q.dequeue_prepare() != 7 ||
		q.dequeue_prepare_wait(item, std::chrono::seconds(1)) != ringqxx::status::ok;'

# Each line is a part of the compiler's message, and a statement that must get it.
refusals='T must be trivially copyable|ringqxx::queue<std::string> q;
T must be trivially copyable|struct pinned { pinned(const pinned &) = delete; }; ringqxx::queue<pinned> q;
must not be const|ringqxx::queue<const int> q;
at most 8 bytes|ringqxx::queue<char[9], RINGQ_LFQ> q;
use ringqxx::messages|ringqxx::queue<char, RINGQ_MESSAGES> q;
have prepare and commit|int *p; ringqxx::queue<int>().enqueue_prepare(p);
have prepare and commit|ringqxx::queue<int, RINGQ_FFQ>().dequeue_commit();
aligned to at most 16|struct alignas(32) wide {} *p; ringqxx::queue<wide, RINGQ_SPSC>().dequeue_prepare(p);
container of a one-byte type|std::wstring text; ringqxx::messages().dequeue(text);'

# One compilation has them all, so the failed assertions are counted.
check_refusals() {
	local said words
	said=$(LC_ALL=C build_cxx ringq.hpp "$(awk -F '|' '{ print "{", $2, "}" }' <<<"$refusals")" 2>&1) || true
	while IFS='|' read -r words _; do
		[[ $(grep -c "error: static.*$words" <<<"$said") == "$(grep -c "^$words|" <<<"$refusals")" ]] ||
			fail "${cxx[*]} did not say \"$words\" of each such program: $said"
	done <<<"$refusals"
}

# aborts_saying WORDS HEADER BODY, with exceptions off.
aborts_saying() {
	local said
	build_cxx "$2" "$3" -fno-exceptions
	if said=$(ulimit -c 0 && "$work/program" 2>&1) || [[ $said != *"$1"* ]]; then
		fail "without exceptions, $3 gave: $said"
	fi
}

# Programs that are built with these warnings and -Werror must keep building.
choose_warnings() {
	c_warnings=(-Wcast-align -Wcast-qual)
	cxx_warnings=(-Wold-style-cast -Wzero-as-null-pointer-constant)
	hpp_warnings=()
	if [[ $("${cxx[@]}" --version) == *clang* ]]; then
		hpp_warnings+=(-Wused-but-marked-unused)
	else
		c_warnings+=(-Wcast-align=strict)
		cxx_warnings+=(-Wuseless-cast)
	fi
	cxx_warnings+=("${c_warnings[@]}")
	hpp_warnings+=("${cxx_warnings[@]}")
}

# typed_calls_run COMPILER... tries each level, as the optimiser has warnings of its own.
typed_calls_run() {
	for level in -O0 -Og -O2; do
		"$@" "${flags[@]}" $level csrc/package/test/typed.c -x none "$library" -o "$work/typed"
		"$work/typed"
	done
}

check_inlined_headers() {
	choose_warnings
	typed_calls_run "${cc[@]}" -std=c99 "${c_warnings[@]}"
	typed_calls_run "${cxx[@]}" -std=c++11 "${cxx_warnings[@]}" -x c++
	as_cxx ringq.hpp "$owners" "${hpp_warnings[@]}" -fno-exceptions -fno-rtti
	as_cxx ringq.hpp "$owners" "${hpp_warnings[@]}" -std=c++17 -O2
	as_cxx ringq.hpp "$owners" "${hpp_warnings[@]}" -std=c++20 -include span
}

check_cxx_headers() {
	for standard in 11 17 20; do
		as_cxx vyukov_overwrite.hpp "$published" -std=c++$standard
	done
	check_refusals
}

aborts_saying 'ringq: capacity must be' ringq.hpp 'ringqxx::queue<int> q(0);'
aborts_saying 'vyukov_overwrite: capacity must be' vyukov_overwrite.hpp 'queue<int> q(0);'
aborts_saying 'the queue is closed' vyukov_overwrite.hpp 'queue<int> q(1); q.close(); q.dequeue_prepare();'
check_inlined_headers
check_cxx_headers
if [[ ${cxx[*]} != *clang* ]] && command -v clang++ >/dev/null; then
	cc=(clang)
	cxx=(clang++)
	check_inlined_headers
	check_cxx_headers
fi

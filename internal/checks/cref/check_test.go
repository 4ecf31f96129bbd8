package main

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// forEachReader checks a function body as C, as C++, and as C in a branch that the
// parser skips. Each must give this problem or, if want is "", none.
func forEachReader(t *testing.T, body, want string) {
	t.Helper()
	assertProblem(t, "a.c", inFunction(body), want)
	assertProblem(t, "a.cpp", inFunction(body), want)
	assertProblem(t, "a.c", inFunction("#ifdef _WIN32\n"+body+"\n#endif"), want)
}

func assertProblem(t *testing.T, name, text, want string) {
	t.Helper()
	err := errors.Join(check(sample(t, name, text))...)
	if want == "" {
		assert.NoError(t, err, "%s:\n%s", name, text)
	} else {
		assert.ErrorContains(t, err, want, "%s:\n%s", name, text)
	}
}

func TestAtomicWithNoExplicitOrderFails(t *testing.T) {
	for _, body := range []string{
		"q->tail++;",
		"--q->tail;",
		"q->tail = 1;",
		"q->tail |= 1;",
		"n = q->tail;",
		"n = n & q->tail;",
		"if ((q->head)) {}",
		"n = q->sleepers[1];",
		"slot_at(q)->second = 1;",
		"*word = 1;",
		"(*word)++;",
		"n = word[0];",
		"n = *stamp_at(q);",
		"n = *&q->tail;",
		"*(rq_atomic64 *)q = 1;",
		"static rq_atomic64 local; local++;",
		"_Atomic int local; local = 1;",
		"_Atomic(int) local; n = local;",
		"rq_atomic64 *p = &q->tail; *p += 2;",
		"atomic_store_explicit(&q->tail, q->head, memory_order_relaxed);",
		"atomic_load(&q->tail);",
		"atomic_fetch_add(&q->tail, 1);",
		"atomic_compare_exchange_strong(word, &n, 1);",
		"atomic_load_explicit(word, n);",
		"atomic_compare_exchange_weak_explicit(word, &n, 1, n, memory_order_relaxed);",
		"__sync_fetch_and_add(&n, 1);",
		"__atomic_load_n(&n, n);",
	} {
		forEachReader(t, body, "has no explicit order")
	}
}

func TestCopyOfAStructWithAtomicsFails(t *testing.T) {
	assertProblem(t, "a.c", inFunction("rq_pair copy = *slot_at(q);"), "a.c:4: *slot_at(q) has no explicit order")
}

func TestCppAtomicWithNoExplicitOrderFails(t *testing.T) {
	for _, body := range []string{
		"q->tail.load();",
		"word->store(1);",
		"stamp_at(q)->fetch_add(1);",
		"std::atomic_load(word);",
		"std::atomic<int> local{0}; local++;",
		"rq_atomic64 &alias = *word; alias = 1;",
		"auto *p = &q->tail; *p = 1;",
		"auto p = stamp_at(q); ++*p;",
		"*static_cast<rq_atomic64 *>(state(q)) = 1;",
		"each([=](int i) { q->tail += i; });",
	} {
		assertProblem(t, "a.cpp", inFunction(body), "has no explicit order")
	}
}

func TestExplicitOrdersAndAddressesPass(t *testing.T) {
	forEachReader(t, `
uint64_t tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
tail += q->capacity * sizeof q->head; /* q->tail++ */
const char *text = "atomic_load(&q->tail)";
rq_atomic64 *p = n ? &q->sleepers[n] : &(slot_at(q)->first);
atomic_store_explicit(p, tail, memory_order_relaxed);
`+publish, "")
}

func TestNonRelaxedAtomicWithNoReasonFails(t *testing.T) {
	const load = "\nn = atomic_load_explicit(word, memory_order_acquire);"
	const good = "/* Acquire: sees the item; pairs with restamp. */"
	for _, body := range []string{
		load,
		"/* Reads the word. */" + load,
		"/* Acquire: sees the item. */" + load,
		"/* Acquire: pairs with restamp. */" + load,
		"/* Release: publishes the item; pairs with restamp. */" + load,
		good + "\nn = 0;" + load,
		good + load + load,
		good + "\nif (n) {" + load + "\n}",
		"n = 0; " + good + load,
		"atomic_compare_exchange_weak_explicit(word, &n, 1, memory_order_relaxed, memory_order_acquire);",
		"atomic_thread_fence(memory_order_seq_cst);",
		"__atomic_store_n(&n, 1, __ATOMIC_RELEASE);",
		"rq_pair_cas(slot_at(q), 0, 0, 1, 1);",
	} {
		forEachReader(t, body, "has no reason")
	}
	forEachReader(t, good+load, "")
	forEachReader(t, good+"\nfor (n = 0;\natomic_load_explicit(word, memory_order_acquire);) {}", "")
}

func TestReasonThatNamesAMissingFunctionFails(t *testing.T) {
	for partners, want := range map[string]string{
		"the store in gone":                "pairs with gone, which is no function",
		"the stores in step and gone":      "pairs with gone, which is no function",
		"rq_gone":                          "pairs with rq_gone, which is no function",
		"the store in step and the CAS":    "",
		"step. It is needed in every case": "",
	} {
		forEachReader(t, "/* Acquire: sees the item; pairs with "+partners+". */\n"+
			"n = atomic_load_explicit(word, memory_order_acquire);", want)
	}
}

func TestHotCountersOnOneCacheLineFail(t *testing.T) {
	const head = "alignas(128) rq_atomic64 head;"
	for _, c := range []struct{ old, now, want string }{
		{head, "rq_atomic64 head;", "head, written by consumers, shares a pair of cache lines with tail"},
		{head, "alignas(64) rq_atomic64 head;", "shares a pair of cache lines with tail"},
		{head, head + "rq_atomic64 ticket;", "ticket, written by producers, shares"},
		{head, head + "uint64_t item_size;", "item_size, written by nobody, shares"},
		{head, head + "rq_atomic64 fresh;", "fresh has no known writer"},
		{"alignas(128)", "alignas(64)", "must be aligned to 128 bytes"},
		{head, head + "rq_atomic64 passed;", ""},
	} {
		assertProblem(t, "block.h", strings.ReplaceAll(sampleHeader, c.old, c.now), c.want)
	}
}

func TestStructInTheCppFileFails(t *testing.T) {
	assertProblem(t, "a.cpp", "struct counters { rq_atomic64 a, b; };", "cannot be checked")
	assertProblem(t, "a.cpp", "class alignas(64) counters : base {};", "cannot be checked")
	assertProblem(t, "a.cpp", "enum class side { a }; struct ringq *q;", "")
}

func TestPublicFunctionWithNoDocCommentFails(t *testing.T) {
	const documented = "#define RINGQ_API\n/* Closes it. */\nRINGQ_API void ringq_close(void);\n"
	assertProblem(t, publicHeader, documented, "")
	for _, text := range []string{
		"RINGQ_API size_t ringq_len(void);",
		"/* A section. */\n\nconst char *ringq_len(void);",
		"int other; /* Not its own. */\nsize_t\nringq_len(void);",
		"static inline size_t ringq_len(void) { return 0; }",
	} {
		assertProblem(t, publicHeader, documented+text+"\n", "ringq_len has no doc comment")
	}
}

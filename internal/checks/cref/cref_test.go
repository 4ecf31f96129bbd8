package main

import (
	"io/fs"
	"os"
	"path"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	checkout     = os.DirFS("../../..")
	loadCheckout = sync.OnceValues(func() (library, error) { return load(checkout) })
)

func realLibrary(t *testing.T) library {
	t.Helper()
	lib, err := loadCheckout()
	require.NoError(t, err)
	return lib
}

func TestReferenceTablesAreNotStale(t *testing.T) {
	for name, want := range render(realLibrary(t)) {
		got, err := fs.ReadFile(checkout, path.Join(referenceDir, name))
		require.NoError(t, err)
		assert.Equal(t, want, strings.ReplaceAll(string(got), "\r\n", "\n"),
			"%s/%s is stale: run go generate ./...", referenceDir, name)
	}
}

func TestLibraryPassesTheChecks(t *testing.T) {
	for _, problem := range check(realLibrary(t)) {
		t.Error(problem)
	}
}

// The scanner alone covers C++, so it is held to the parser where both can read.
func TestScannerAgreesWithParserOnTheCFiles(t *testing.T) {
	lib := realLibrary(t)
	shared := sharedNames(lib)
	compared := 0
	for _, f := range lib {
		if !f.isC() {
			continue
		}
		scanned := scan(f, shared)
		assert.Equal(t, f.functions, scanned.functions, f.name)
		assert.Equal(t, withoutFields(f.operations), withoutFields(scanned.operations), f.name)
		compared += len(f.operations)
	}
	assert.Positive(t, compared)
}

// withoutFields drops what the scanner cannot trace as far as the parser can.
func withoutFields(operations []operation) (stripped []operation) {
	for _, op := range operations {
		op.fields = nil
		stripped = append(stripped, op)
	}
	return stripped
}

const sampleHeader = `
#include <stdatomic.h>
typedef _Atomic uint64_t rq_atomic64;
typedef struct rq_pair {
    alignas(16) rq_atomic64 first;
    rq_atomic64 second;
} rq_pair;
typedef struct ringq {
    alignas(128) uint64_t capacity; /* in items */
    alignas(128) rq_atomic64 sleepers[2];
    alignas(128) rq_atomic64 tail;
    alignas(128) rq_atomic64 head;
} ringq;
rq_atomic64 *stamp_at(ringq *q);
rq_pair *slot_at(ringq *q);
`

// sample loads a library of sampleHeader and one more file.
func sample(t *testing.T, name, text string) library {
	t.Helper()
	files := fstest.MapFS{"block.h": {Data: []byte(sampleHeader)}}
	files[name] = &fstest.MapFile{Data: []byte(text)}
	lib, err := load(files)
	require.NoError(t, err)
	return lib
}

// inFunction returns a file whose one function has this body, from line 4 on.
func inFunction(body string) string {
	return "#include \"block.h\"\nvoid step(ringq *q, rq_atomic64 *word, uint64_t n)\n{\n" + body + "\n}\n"
}

const publish = `/* Release: publishes the item;
 * pairs with a | b. */
atomic_store_explicit(&q->tail, 1, memory_order_release);`

func TestTableGivesFunctionFieldOrderAndReason(t *testing.T) {
	for _, name := range []string{"a.c", "a.cpp"} {
		assert.Contains(t, render(sample(t, name, inFunction(publish)))["atomics.md"],
			"| `step` | store | `tail` | release | Release: publishes the item; pairs with a \\| b. |\n", name)
	}
}

func TestTableTracesAPointerToItsFields(t *testing.T) {
	lib := sample(t, "a.c", inFunction("atomic_load_explicit(word, memory_order_relaxed);")+
		"void caller(ringq *q) { rq_atomic64 *p = &q->head; step(q, p, 0); step(q, &slot_at(q)->first, 0); }")
	assert.Contains(t, render(lib)["atomics.md"], "| `step` | load | `head`, `slot_at()->first` | relaxed |")
}

func TestTableTracesAnOffsetToItsField(t *testing.T) {
	lib := sample(t, "a.h", "enum { RINGQ_AT_TAIL };\nuint64_t *ringq_inline_word(void *q, int offset);\n"+
		inFunction("__atomic_store_n(ringq_inline_word(q, RINGQ_AT_TAIL), 1, __ATOMIC_RELAXED);"))
	assert.Contains(t, render(lib)["atomics.md"], "| `step` | store | `tail` | relaxed |")
}

func TestAnIncludedSourceIsReadOnce(t *testing.T) {
	lib, err := load(fstest.MapFS{
		"a.c":                {Data: []byte(`#include "csrc/core/b.c"` + "\n")},
		"csrc/core/b.c":      {Data: []byte(inFunction("q->tail++;\n" + publish))},
		"csrc/core/block.h":  {Data: []byte(sampleHeader)},
		"csrc/test/broken.c": {Data: []byte("int f( {")},
	})
	require.NoError(t, err)
	assert.Equal(t, 1, strings.Count(render(lib)["atomics.md"], "| `step` | store | `tail` |"))
	problems := check(lib)
	require.Len(t, problems, 1)
	assert.ErrorContains(t, problems[0], "csrc/core/b.c:4: q->tail has no explicit order")
}

func TestTableGivesOffsetsAndCacheLines(t *testing.T) {
	page := render(sample(t, "a.c", ""))["structs.md"]
	assert.Contains(t, page, "In block.h. Size 512, alignment 128.")
	assert.Contains(t, page, "| 0 | 8 | 0 | `capacity` | `uint64_t` | in items | nobody |")
	assert.Contains(t, page, "| 384 | 8 | 6 | `head` | `rq_atomic64` |  | consumers |")
}

func TestTablesFollowTheCodeButNotItsLines(t *testing.T) {
	for _, name := range []string{"a.c", "a.cpp"} {
		text := inFunction(publish)
		pages := render(sample(t, name, text))
		assert.Equal(t, pages, render(sample(t, name, "\n\n"+strings.ReplaceAll(text, "\n", "\r\n"))), name)
		assert.NotEqual(t, pages, render(sample(t, name, strings.ReplaceAll(text, "tail", "head"))), name)
	}
}

func TestSourceThatDoesNotParseIsAnError(t *testing.T) {
	_, err := load(fstest.MapFS{"a.c": {Data: []byte("int f( {")}})
	require.ErrorContains(t, err, "cannot parse a.c")
	_, err = load(fstest.MapFS{})
	require.ErrorContains(t, err, "no C or C++ file")
}

func TestGenerateWritesTheTablesAndReportsBrokenRules(t *testing.T) {
	root := t.TempDir()
	require.NoError(t, os.WriteFile(root+"/a.c", []byte("_Atomic int n;\nvoid count(void) { n++; }\n"), 0o600))
	require.ErrorContains(t, generate(root), "a.c:2: n has no explicit order")
	page, err := os.ReadFile(path.Join(root, referenceDir, "atomics.md"))
	require.NoError(t, err)
	assert.Contains(t, string(page), "`count`")
}

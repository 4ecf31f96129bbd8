//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

var le = binary.LittleEndian

type damage func(block []byte) []byte

func set32(offset int, value uint32) damage {
	return func(block []byte) []byte { le.PutUint32(block[offset:], value); return block }
}

func set64(offset int, value uint64) damage {
	return func(block []byte) []byte { le.PutUint64(block[offset:], value); return block }
}

func add64(offset int, delta uint64) damage {
	return func(block []byte) []byte { return set64(offset, le.Uint64(block[offset:])+delta)(block) }
}

func cut(size int) damage { return func(block []byte) []byte { return block[:size] } }

type badBlock struct {
	name   string
	damage damage
	cause  string
}

// badHeaders need no length to be found out.
var badHeaders = []badBlock{
	{"zeros", func(block []byte) []byte { return make([]byte, len(block)) }, "not a ringq queue"},
	{"foreign", func([]byte) []byte { return bytes.Repeat([]byte("some text\n"), 100) }, "not a ringq queue"},
	{"newer version", set32(atVersion, 3), "the format version is newer than 2"},
	{"version 0", set32(atVersion, 0), "there is no format version 0"},
	{"kind 0", set32(atKind, 0), "unknown queue kind"},
	{"kind 99", set32(atKind, 99), "unknown queue kind"},
	{"capacity 0", set64(atCapacity, 0), "capacity must be from 1 to 2^30"},
	{"huge capacity", set64(atCapacity, 1<<30+1), "capacity must be from 1 to 2^30"},
	{"other capacity", set64(atCapacity, 500), "its sizes do not fit"},
	{"huge item", set64(atItemSize, math.MaxUint64), "at most 8 bytes|16 GiB"},
	{"other size", add64(atSize, 128), "its sizes do not fit"},
	{"other mask", set64(atMask, 1<<40-1), "its sizes do not fit"},
	{"tail far ahead", add64(atTail, 1<<30), "its counters are impossible"},
	{"head far ahead", add64(atHead, 1<<52), "its counters are impossible"},
	{"closed without the hint", add64(atTail, 1), "its counters are impossible"},
}

var badLengths = []badBlock{
	{"empty", cut(0), "the file is empty"},
	{"half a magic number", cut(4), "truncated: it is shorter than a queue's header"},
	{"short header", cut(headerSize - 1), "truncated: it is shorter than a queue's header"},
	{"no slots", cut(headerSize), "truncated: it is shorter than its capacity needs"},
	{"one byte short", func(block []byte) []byte { return block[:len(block)-1] }, "shorter than its capacity needs"},
}

// requireCause checks a message. In cause, only "|" is special.
func requireCause(t *testing.T, err error, cause string) {
	t.Helper()
	require.Error(t, err)
	require.Regexp(t, strings.ReplaceAll(regexp.QuoteMeta(cause), `\|`, "|"), err.Error())
}

func requireRefused[T any](t *testing.T, content []byte, cause string) {
	t.Helper()
	path := qt.WriteFile(t, content)
	f, err := ringq.OpenFile[T](path)
	require.Nil(t, f)
	requireCause(t, err, cause)
	require.ErrorContains(t, err, "open queue "+path+": ringq: ")
	require.Equal(t, content, qt.ReadFile(t, path))
	require.False(t, isMapped(t, path))
}

func TestOpenFileNamesTheDamageAndLeavesTheFile(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		for _, bad := range slices.Concat(badHeaders, badLengths) {
			t.Run(bad.name, func(t *testing.T) {
				requireRefused[sample](t, bad.damage(keptFile{Kind: kind}.content(t)), bad.cause)
			})
		}
	})
}

func TestImportNamesTheDamageAndLeavesTheBlock(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		for _, bad := range badHeaders {
			content := bad.damage(keptFile{Kind: kind}.content(t))
			memory := mapAnonymous(t, len(content))
			copy(memory, content)
			q, err := ringq.Import[sample](unsafe.Pointer(&memory[0]))
			require.Nil(t, q, bad.name)
			requireCause(t, err, bad.cause)
			require.Equal(t, content, memory, bad.name)
		}
	})
}

func TestImportRefusesANilOrMisalignedPointer(t *testing.T) {
	_, err := ringq.Import[sample](nil)
	require.EqualError(t, err, "ringq: Import of a nil pointer")

	page := os.Getpagesize()
	memory := mapAnonymous(t, 2*page)
	copy(memory[64:], keptFile{Kind: kinds.Seq}.content(t))
	require.NoError(t, syscall.Mprotect(memory[page:], syscall.PROT_NONE))
	for _, offset := range []int{64, page - 1} {
		_, err = ringq.Import[sample](unsafe.Pointer(&memory[offset]))
		require.ErrorContains(t, err, "misaligned: it must start at a multiple of 128 bytes")
	}
}

func TestAnotherItemSizeIsRefusedWithBothSizes(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		requireRefused[[2]uint64](t, keptFile{Kind: kind}.content(t),
			"another item size: its items take 6 bytes, and [2]uint64 takes 16")
		_, err := ringq.Import[sample](ways["Import"](t, kind, 2).c.Pointer())
		require.ErrorContains(t, err, "another item size: its items take 8 bytes, and sharetest.sample takes 6")
	})
}

func requireUnshareable[T any](t *testing.T, newQueue bykind.Maker[T], kind qt.Kind, cause string) {
	t.Helper()
	q, err := newQueue(kind, 2)
	require.NoError(t, err)
	p, release, err := q.(exporter).Export()
	require.ErrorContains(t, err, cause)
	require.True(t, p == nil && release == nil)
	require.ErrorContains(t, failToCreate[T](t, kindOf(kind), 2), cause)
}

// failToCreate returns the error from a CreateFile that must leave nothing behind.
func failToCreate[T any](t *testing.T, kind ringq.Kind, capacity int) error {
	t.Helper()
	path := qt.NewPath(t)
	f, createErr := ringq.CreateFile[T](path, kind, capacity)
	require.Nil(t, f)
	entries, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	require.Empty(t, entries)
	return createErr
}

// Its items have no size either.
func TestImportRefusesAQueueOfMessages(t *testing.T) {
	path := qt.NewPath(t)
	m, err := ringq.CreateMessages(path, 1024)
	require.NoError(t, err)
	require.NoError(t, m.Release())
	content := qt.ReadFile(t, path)
	memory := mapAnonymous(t, len(content))
	copy(memory, content)
	_, err = ringq.Import[struct{}](unsafe.Pointer(&memory[0]))
	require.ErrorContains(t, err, "the queue holds messages")
}

func TestItemsWithPointersCannotBeShared(t *testing.T) {
	const cause = "its items hold Go pointers"
	type nested struct{ Inner [1]struct{ P *int } }
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		requireUnshareable(t, qt.Boxes.Makers.C, kind, cause)
		q, path := newSharedFile(t, kind, 2)
		require.ErrorContains(t, failToCreate[nested](t, kindOf(kind), 2), cause)
		requireRefused[nested](t, qt.ReadFile(t, path), cause)
		_, err := ringq.Import[qt.Box](q.c.Pointer())
		require.ErrorContains(t, err, cause)
	})
	require.ErrorContains(t, failToCreate[string](t, ringq.KindSeq, 2), "a queue of string cannot be shared")
}

func TestAnLFQOfWideItemsCannotBeShared(t *testing.T) {
	newLFQ := func(_ qt.Kind, capacity int) (ringq.Queue[[2]uint64], error) {
		return ringq.NewLFQ[[2]uint64](capacity)
	}
	requireUnshareable(t, newLFQ, kinds.LFQ, "its items take 16 bytes, and at most 8 bytes fit a slot")
}

func TestCreateFileRefusesImpossibleQueues(t *testing.T) {
	for _, kind := range []ringq.Kind{-1, 0, kindOf(kinds.Messages), 1000} {
		require.ErrorContains(t, failToCreate[uint64](t, kind, 2), fmt.Sprint("unknown queue kind ", kind))
	}
	for _, capacity := range []int{-1, 0, 1<<30 + 1, math.MaxInt} {
		require.ErrorIs(t, failToCreate[uint64](t, ringq.KindSeq, capacity), ringq.ErrCapacity)
	}
	err := failToCreate[[2]uint64](t, ringq.KindSeq, 1<<30)
	require.ErrorIs(t, err, ringq.ErrCapacity)
	require.ErrorContains(t, err, "16 GiB")
}

func TestOpenFileRefusesWhatIsNoRegularFile(t *testing.T) {
	defer watch(t)()
	_, err := ringq.OpenFile[uint64](t.TempDir())
	require.ErrorContains(t, err, "is a directory")

	pipe := qt.NewPath(t)
	require.NoError(t, syscall.Mkfifo(pipe, 0o600))
	_, err = ringq.OpenFile[uint64](pipe)
	require.ErrorIs(t, err, fs.ErrInvalid)
	require.ErrorContains(t, err, "not a regular file")
}

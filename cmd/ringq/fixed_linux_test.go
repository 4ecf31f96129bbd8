//go:build cgo && (amd64 || arm64)

package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

var fixedKinds = wordsOf(kinds.All)

func wordsOf(chosen []kinds.Kind) (words []string) {
	for _, k := range chosen {
		words = append(words, k.Word())
	}
	return slices.Clip(words)
}

// rulesOf also takes "mpsc1", which is an MPSC in a file of format 1.
func rulesOf(kind string) kinds.Kind { return script.Kind(strings.TrimSuffix(kind, "1")).Rules() }

func using[T any](t *testing.T, path string, use func(f *ringq.File[T])) {
	f, err := ringq.OpenFile[T](path)
	require.NoError(t, err)
	use(f)
	require.NoError(t, f.Release())
}

func takeAll[T any](f *ringq.File[T]) ([]T, error) {
	for items := []T{}; ; {
		item, err := f.TryDequeue()
		if err != nil {
			return items, err
		}
		items = append(items, item)
	}
}

func numbers(first uint64, n int) []uint64 {
	items := make([]uint64, n)
	for i := range items {
		items[i] = first + uint64(i)
	}
	return items
}

// tryOut asks the library what a copy of a file gives, and whether it works: it drains once closed,
// and carries its full capacity lap after lap.
func tryOut[T comparable](t *testing.T, path string) (items []T, works bool) {
	using(t, written(t, qt.ReadFile(t, path)), func(f *ringq.File[T]) {
		f.Close()
		var err error
		items, err = takeAll(f)
		works = errors.Is(err, ringq.ErrClosed) && !errors.Is(err, ringq.ErrStranded)
	})
	using(t, written(t, qt.ReadFile(t, path)), func(f *ringq.File[T]) {
		if _, err := takeAll(f); errors.Is(err, ringq.ErrClosed) {
			return
		}
		for range 3 {
			sent, _ := f.TryEnqueueBatch(make([]T, f.Cap()))
			got, _ := takeAll(f)
			works = works && sent == f.Cap() && len(got) == sent
		}
	})
	return items, works
}

func TestCreateMakesEveryFixedKind(t *testing.T) {
	for _, kind := range fixedKinds {
		using(t, created(t, "--queue "+kind), func(f *ringq.File[uint64]) { assert.Equal(t, 1024, f.Cap()) })
		for _, size := range []uint64{0, 3, 8, 32} {
			flags := fmt.Sprintf("--queue %s --capacity 3 --item-size %d ", kind, size)
			if !rulesOf(kind).Fits(size) {
				assertRefused(t, invoke(app{}, "create "+flags+newPath(t)), "an LFQ item must be at most 8 bytes")
				continue
			}
			i := inspected(t, created(t, flags))
			assert.True(t, i.Kind == kind && i.Capacity == 3 && i.ItemSize == size && i.isSound(), "%+v", i)
		}
	}
	assertRefused(t, invoke(app{}, "create --queue seq --capacity 1073741824 --item-size 64 "+newPath(t)), "more than 16 GiB")
	assertRefused(t, invoke(app{}, "create --queue seq "+created(t, "")), "file exists")
}

func TestCloseWakesTheWaiterOfAFixedKind(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	path := created(t, "--queue seq")
	memory := mapWithNoLock(t, path)
	q, done := cpeer.Attach(memory), make(chan error)
	go func() {
		_, err := q.Receive(cpeer.Forever, 1)
		done <- err
	}()
	waitUntil(t, func() bool { return q.HasSleeper(false) })
	succeed(t, "close "+path, "")
	assert.ErrorIs(t, <-done, ringq.ErrClosed)
	require.NoError(t, syscall.Munmap(memory))
}

// holding returns a file of capacity 5 with items 1 to n, which wrap round its end.
func holding(t *testing.T, kind string, n int) string {
	if kind == "mpsc1" {
		path := holding(t, "mpsc", n)
		patch(t, path, atVersion, 1|uint64(ringq.KindMPSC)<<32)
		return path
	}
	path := created(t, "--capacity 5 --queue "+kind)
	using(t, path, func(f *ringq.File[uint64]) {
		for range 7 {
			require.NoError(t, f.TryEnqueue(99))
			_, err := f.TryDequeue()
			require.NoError(t, err)
		}
		_, err := f.EnqueueBatch(t.Context(), numbers(1, n))
		require.NoError(t, err)
	})
	return path
}

func TestRepairGrowsAQueueWhoseDamageShowsMoreItemsThanFit(t *testing.T) {
	path := holding(t, "mpsc", 5)
	patch(t, path, atSlots+4*16, 1)
	assert.Contains(t, succeed(t, "repair "+path, ""), "raised the capacity from 5 to 6")
	items, _ := tryOut[uint64](t, path)
	assert.Equal(t, append(numbers(1, 5), 99), items)
}

func TestRepairSaysThatBrokenLinksMayHaveCostItems(t *testing.T) {
	path := holding(t, "overwrite", 3)
	patch(t, path, atSlots+2*16, 1<<20) // the second node's link
	assert.Contains(t, succeed(t, "repair "+path, ""), "the damage may have cost items\n")
}

func TestRepairMendsASeqWhoseProducerDiedInAnEviction(t *testing.T) {
	const oneLap, evicted = 4, 3
	for _, tail := range []uint64{oneLap, oneLap + 2} {
		path := qt.NewPath(t)
		succeed(t, "create --queue seq --capacity 2 "+path, "")
		using(t, path, func(f *ringq.File[uint64]) { _, _ = f.TryEnqueueBatch(numbers(1, 2)) })
		patch(t, path, atHead, 2)
		patch(t, path, atSlots, evicted)
		patch(t, path, atTail, tail)
		using(t, path, func(*ringq.File[uint64]) {})
		require.Contains(t, inspected(t, path).Reason, "a peer died")
		succeed(t, "repair "+path, "")
		items, works := tryOut[uint64](t, path)
		require.True(t, works)
		require.Equal(t, []uint64{2}, items)
	}
}

func TestRepairDoesNotCloseAQueueForADamagedTail(t *testing.T) {
	path := holding(t, "seq", 3)
	patch(t, path, atTail, binary.LittleEndian.Uint64(qt.ReadFile(t, path)[atTail:])|1)
	succeed(t, "repair "+path, "")
	got := inspected(t, path)
	assert.False(t, got.Closed)
	assert.EqualValues(t, 3, got.Len)
}

func TestARepairsLockKeepsOutTheOpenerOfAFixedKindButAUsersOwnDoesNot(t *testing.T) {
	path := holding(t, "seq", 3)
	unlock := lock(t, path, firstRepairByte, 0)
	_, err := ringq.OpenFile[uint64](path)
	require.ErrorIs(t, err, ringq.ErrBusy)
	unlock()

	defer lock(t, path, 0, 0)()
	using(t, path, func(f *ringq.File[uint64]) { assert.Equal(t, 3, f.Len()) })
	succeed(t, "close "+path, "")
}

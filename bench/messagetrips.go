package main

import (
	"os"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"github.com/ringq/ringq/internal/prim"
	"github.com/ringq/ringq/pure"
)

// The round trips of csrc/bench/messages.cpp, for package pure.

const backSuffix = ".back"

// timeTrips leaves out the first, which waits for the other process to start.
func (j messageJob) timeTrips(oneTrip func(n uint64)) float64 {
	oneTrip(1)
	start, end, n := time.Now(), j.end(), uint64(0)
	for n%betweenClocks != 0 || n == 0 || time.Now().Before(end) {
		n++
		oneTrip(n + 1)
	}
	return float64(time.Since(start)) / float64(n)
}

func poll(m *pure.Messages, into []byte) []byte {
	for {
		if message, err := m.TryDequeue(into[:0]); err != pure.ErrEmpty { //nolint:errorlint // a try never wraps it
			return message
		}
	}
}

func (j messageJob) tripThroughMessages() float64 {
	sent, into := make([]byte, j.Size), make([]byte, j.Size)
	if j.IsOtherEnd {
		in, out := must(pure.OpenMessages(j.Path)), must(pure.OpenMessages(j.Path+backSuffix))
		for message := poll(in, into); len(message) > 0; message = poll(in, into) {
			succeed(out.TryEnqueue(message))
		}
		return 0
	}
	there, back := must(pure.CreateMessages(j.Path, messageCapacity)), must(pure.CreateMessages(j.Path+backSuffix, messageCapacity))
	echo := j.spawn()
	ns := j.timeTrips(func(n uint64) {
		succeed(there.TryEnqueue(stamp(sent, n)))
		j.check(poll(back, into), n)
	})
	there.Close()
	succeed(echo.Wait())
	return ns
}

// share maps a T that is all zeros at first, and that the other end maps too.
func share[T any](path string) *T {
	size := unsafe.Sizeof(*new(T))
	file := must(os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600))
	succeed(file.Truncate(int64(size)))
	mapped := must(syscall.Mmap(int(file.Fd()), 0, int(size), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED|syscall.MAP_POPULATE))
	return (*T)(unsafe.Pointer(&mapped[0]))
}

// timeEchoed is timeTrips beside an echo that never ends.
func (j messageJob) timeEchoed(oneTrip func(n uint64)) float64 {
	echo := j.spawn()
	ns := j.timeTrips(oneTrip)
	succeed(echo.Process.Kill())
	_ = echo.Wait() // which reports the kill
	return ns
}

const (
	bareSize  = 64
	bareSlots = messageCapacity / bareSize

	nsBetweenLooks = 24 // or a look takes the word's cache line between the claim and the store
)

// bareMessages is BareRing, the least that a claim which survives death takes.
type bareMessages struct {
	words [bareSlots]atomic.Uint64
	bytes [bareSlots][bareSize]byte
}

func (q *bareMessages) put(n uint64, message []byte) {
	word := &q.words[n%bareSlots]
	word.CompareAndSwap(word.Load(), 0)
	q.bytes[n%bareSlots] = [bareSize]byte(message)
	prim.StoreRelease(word, n)
}

func (q *bareMessages) get(n uint64, into []byte) []byte {
	for q.words[n%bareSlots].Load() != n {
		prim.Pause(nsBetweenLooks)
	}
	*(*[bareSize]byte)(into) = q.bytes[n%bareSlots]
	return into
}

func (j messageJob) tripThroughBareRings() float64 {
	there, back := share[bareMessages](j.Path), share[bareMessages](j.Path+backSuffix)
	sent, into := make([]byte, j.Size), make([]byte, j.Size)
	for n := uint64(1); j.IsOtherEnd; n++ {
		back.put(n, there.get(n, into))
	}
	return j.timeEchoed(func(n uint64) {
		there.put(n, stamp(sent, n))
		j.check(back.get(n, into), n)
	})
}

func (j messageJob) tripThroughLines() float64 {
	lines := share[[2]struct {
		atomic.Uint64
		_ [120]byte
	}](j.Path)
	there, back := &lines[0], &lines[1]
	for n := uint64(1); j.IsOtherEnd; {
		if there.Load() == n {
			back.Store(n)
			n++
		}
	}
	return j.timeEchoed(func(n uint64) {
		for there.Store(n); back.Load() != n; {
			continue
		}
	})
}

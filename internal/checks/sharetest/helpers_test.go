//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"bytes"
	"context"
	"os"
	"runtime"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

var forever = context.Background()

func kindOf(kind qt.Kind) ringq.Kind { return ringq.Kind(kind.ID) }

func eachKind(t *testing.T, test func(*testing.T, qt.Kind)) {
	for _, kind := range kinds.All {
		t.Run(kind.Name, func(t *testing.T) {
			t.Cleanup(watch(t))
			test(t, kind)
		})
	}
}

// watch starts the hang detector, and returns what stops it.
func watch(t *testing.T) func() {
	watchdog := qt.Watchdog(t.Name())
	return func() { watchdog.Stop() }
}

// shared is one queue, as Go and C see it.
type shared struct {
	qt.Queue
	c cpeer.Queue
}

func newShared(q ringq.Queue[uint64], kind qt.Kind, c cpeer.Queue) shared {
	return shared{qt.Queue{Queue: q, Kind: kind}, c}
}

// ways has every way to share a new queue. Each is undone at the end of the test.
var ways = map[string]func(t *testing.T, kind qt.Kind, capacity int) shared{
	"Export": func(t *testing.T, kind qt.Kind, capacity int) shared {
		q, release := export(t, newLocal(t, kind, capacity))
		t.Cleanup(release)
		return q
	},
	"Import": func(t *testing.T, kind qt.Kind, capacity int) shared {
		c := cpeer.Create(kindOf(kind), capacity)
		t.Cleanup(c.Destroy)
		return importFrom(t, c, kind)
	},
	"File": func(t *testing.T, kind qt.Kind, capacity int) shared {
		q, _ := newSharedFile(t, kind, capacity)
		return q
	},
}

func eachWay(t *testing.T, capacity int, test func(t *testing.T, q shared)) {
	for name, share := range ways {
		t.Run(name, func(t *testing.T) {
			eachKind(t, func(t *testing.T, kind qt.Kind) { test(t, share(t, kind, capacity)) })
		})
	}
}

type exporter interface {
	Export() (unsafe.Pointer, func(), error)
}

func newLocal(t *testing.T, kind qt.Kind, capacity int) qt.Queue {
	q, err := bykind.Numbers.C(kind, capacity)
	require.NoError(t, err)
	return qt.Queue{Queue: q, Kind: kind}
}

func export(t *testing.T, q qt.Queue) (shared, func()) {
	p, release, err := q.Queue.(exporter).Export()
	require.NoError(t, err)
	return shared{q, cpeer.At(p)}, release
}

func importFrom(t *testing.T, c cpeer.Queue, kind qt.Kind) shared {
	q, err := ringq.Import[uint64](c.Pointer())
	require.NoError(t, err)
	return newShared(q, kind, c)
}

func create[T any](t testing.TB, path string, kind qt.Kind, capacity int) *ringq.File[T] {
	f, err := ringq.CreateFile[T](path, kindOf(kind), capacity)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, f.Release()) })
	return f
}

func open[T any](t *testing.T, path string) *ringq.File[T] {
	f, err := ringq.OpenFile[T](path)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, f.Release()) })
	return f
}

// newSharedFile makes a file, which C maps at an address of its own.
func newSharedFile(t *testing.T, kind qt.Kind, capacity int) (q shared, path string) {
	path = qt.NewPath(t)
	f := create[uint64](t, path, kind, capacity)
	return newShared(f, kind, cpeer.Attach(mapFile(t, path))), path
}

func mapFile(t *testing.T, path string) []byte {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	require.NoError(t, err)
	defer file.Close()
	return mapMemory(t, int(file.Fd()), len(qt.ReadFile(t, path)), syscall.MAP_SHARED)
}

func mapAnonymous(t *testing.T, size int) []byte {
	return mapMemory(t, -1, size, syscall.MAP_SHARED|syscall.MAP_ANON)
}

func mapMemory(t *testing.T, fd, size, flags int) []byte {
	memory, err := syscall.Mmap(fd, 0, size, syscall.PROT_READ|syscall.PROT_WRITE, flags)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, syscall.Munmap(memory)) })
	return memory
}

// count returns the n numbers from first on.
func count(first uint64, n int) (items []uint64) {
	for i := range uint64(n) {
		items = append(items, first+i)
	}
	return items
}

func fill(t *testing.T, q ringq.Queue[uint64], items ...uint64) {
	t.Helper()
	n, err := q.TryEnqueueBatch(items)
	require.NoError(t, err)
	require.Len(t, items, n)
}

// drain dequeues until a try fails, and says why it did.
func drain[T any](q ringq.Queue[T]) (items []T, err error) {
	for {
		item, err := q.TryDequeue()
		if err != nil {
			return items, err
		}
		items = append(items, item)
	}
}

func until(condition func() bool) {
	for pause := 20 * time.Microsecond; !condition(); pause = min(2*pause, 20*time.Millisecond) {
		time.Sleep(pause)
	}
}

// What a goroutine is doing, as a traceback shows it. "]:\n" comes before the innermost call.
const (
	module    = "github.com/ringq/ringq"
	parked    = "]:\n" + module + "/internal/prim.(*Parker).Park("
	inC       = "]:\n" + module + "._Cfunc_"
	listening = "created by " + module + "/internal/prim.Go"
)

func goroutines(state string) int {
	stacks := make([]byte, (runtime.NumGoroutine()+8)<<12)
	return bytes.Count(stacks[:runtime.Stack(stacks, true)], []byte(state))
}

func untilGoroutines(state string, n int) {
	until(func() bool { return goroutines(state) == n })
}

// side is the producers' or the consumers' half of a test that holds for both.
type side struct {
	name      string
	producing bool
}

var (
	producers = side{"producer", true}
	consumers = side{"consumer", false}
)

// sidesOf lists the sides that can wait.
func sidesOf(kind qt.Kind) []side {
	if kind.Overwrites {
		return []side{consumers}
	}
	return []side{consumers, producers}
}

func (s side) other() side {
	if s.producing {
		return consumers
	}
	return producers
}

// block makes an empty queue one on which this side must wait.
func (s side) block(t *testing.T, q ringq.Queue[uint64]) {
	if s.producing {
		fill(t, q, count(1, q.Cap())...)
	}
}

// inGo moves one item, waiting if it must.
func (s side) inGo(ctx context.Context, q ringq.Queue[uint64]) error {
	if s.producing {
		return q.Enqueue(ctx, 1)
	}
	_, err := q.Dequeue(ctx)
	return err
}

// inC moves one item on a C thread.
func (s side) inC(q cpeer.Queue, timeout time.Duration) (err error) {
	if s.producing {
		_, err = q.Send(timeout, 1)
	} else {
		_, err = q.Receive(timeout, 1)
	}
	return err
}

func (s side) signal(q ringq.Queue[uint64]) <-chan struct{} {
	if s.producing {
		return q.Writable()
	}
	return q.Readable()
}

func (s side) untilAsleep(q cpeer.Queue) {
	until(func() bool { return q.HasSleeper(s.producing) })
}

// eachSide runs a test for each kind, and each side of it that can wait.
func eachSide(t *testing.T, test func(*testing.T, qt.Kind, side)) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		for _, s := range sidesOf(kind) {
			t.Run(s.name, func(t *testing.T) { test(t, kind, s) })
		}
	})
}

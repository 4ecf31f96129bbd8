//go:build cgo && (amd64 || arm64) && linux

package ringq_test

// Test files cannot use cgo, so package cpeer makes the C calls. docs/sharing.md has a whole program.

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
)

func ExampleNewSeq() {
	q, err := ringq.NewSeq[string](1000)
	if err != nil {
		panic(err)
	}
	fmt.Println(q.TryEnqueue("hello"))
	fmt.Println(q.TryDequeue())

	_, err = ringq.NewSeq[string](0)
	fmt.Println(errors.Is(err, ringq.ErrCapacity))
	// Output:
	// <nil>
	// hello <nil>
	// true
}

// LFQ says full or empty only when that is so, whatever other goroutines are doing. Here it
// is a pool of four tokens, so none of the four workers ever finds it empty.
func ExampleNewLFQ() {
	pool, _ := ringq.NewLFQ[int](4)
	_, _ = pool.TryEnqueueBatch([]int{1, 2, 3, 4})

	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() {
			token, err := pool.TryDequeue()
			fmt.Println(err, pool.TryEnqueue(token))
		})
	}
	workers.Wait()
	// Output:
	// <nil> <nil>
	// <nil> <nil>
	// <nil> <nil>
	// <nil> <nil>
}

// Fan-in: many producers, and one consumer.
func ExampleNewMPSC() {
	ctx := context.Background()
	q, _ := ringq.NewMPSC[string](8)

	var producers sync.WaitGroup
	for _, name := range []string{"north", "south", "west"} {
		producers.Go(func() { _ = q.Enqueue(ctx, name) })
	}
	go func() {
		producers.Wait()
		q.Close()
	}()

	for name := range q.All(ctx) {
		fmt.Println(name)
	}
	// Unordered output:
	// north
	// south
	// west
}

// Fan-out: one producer, and many consumers.
func ExampleNewFFQ() {
	ctx := context.Background()
	q, _ := ringq.NewFFQ[int](8)

	var consumers sync.WaitGroup
	for range 3 {
		consumers.Go(func() {
			for n := range q.All(ctx) {
				fmt.Println(n * n)
			}
		})
	}

	_, _ = q.EnqueueBatch(ctx, []int{2, 3, 4})
	q.Close()
	consumers.Wait()
	// Unordered output:
	// 4
	// 9
	// 16
}

// FFQM is FFQ for many producers, so here each worker can be both.
func ExampleNewFFQM() {
	ctx := context.Background()
	q, _ := ringq.NewFFQM[string](8)

	var workers sync.WaitGroup
	for _, gift := range []string{"book", "scarf"} {
		workers.Go(func() {
			_ = q.Enqueue(ctx, gift)
			fmt.Println(q.Dequeue(ctx))
		})
	}
	workers.Wait()
	// Unordered output:
	// book <nil>
	// scarf <nil>
}

// With a capacity of 1, the consumer always gets the latest reading.
func ExampleNewOverwrite() {
	latest, _ := ringq.NewOverwrite[int](1)
	for _, celsius := range []int{19, 20, 21} {
		_ = latest.TryEnqueue(celsius)
	}
	fmt.Println(latest.TryDequeue())
	// Output: 21 <nil>
}

// One producer streams to one consumer, and neither ever retries.
func ExampleNewSPSC() {
	q, _ := ringq.NewSPSC[int](1024)
	go func() {
		defer q.Close()
		_, _ = q.EnqueueBatch(context.Background(), []int{1, 2})
	}()
	for item := range q.All(context.Background()) {
		fmt.Println(item)
	}
	// Output:
	// 1
	// 2
}

// A writer takes three rows at a time, or whatever there is after a second.
func ExampleBatches() {
	ctx := context.Background()
	q, _ := ringq.NewSeq[int](8)
	_, _ = q.EnqueueBatch(ctx, []int{1, 2, 3, 4, 5})
	q.Close()

	for rows := range ringq.Batches(ctx, q, 3, time.Second) {
		fmt.Println(rows)
	}
	// Output:
	// [1 2 3]
	// [4 5]
}

func ExampleSeq_TryEnqueue() {
	q, _ := ringq.NewSeq[string](1)
	fmt.Println(q.TryEnqueue("fits"))
	fmt.Println(errors.Is(q.TryEnqueue("does not"), ringq.ErrFull))
	// Output:
	// <nil>
	// true
}

func ExampleSeq_TryDequeue() {
	q, _ := ringq.NewSeq[string](8)
	_ = q.TryEnqueue("only")
	fmt.Println(q.TryDequeue())

	_, err := q.TryDequeue()
	fmt.Println(errors.Is(err, ringq.ErrEmpty))
	// Output:
	// only <nil>
	// true
}

func ExampleSeq_TryEnqueueBatch() {
	q, _ := ringq.NewSeq[int](3)
	items := []int{1, 2, 3, 4, 5}
	n, err := q.TryEnqueueBatch(items)
	fmt.Println("left over:", items[n:], err)
	// Output: left over: [4 5] <nil>
}

func ExampleSeq_TryDequeueBatch() {
	q, _ := ringq.NewSeq[int](8)
	_, _ = q.TryEnqueueBatch([]int{1, 2, 3})

	buffer := make([]int, 64)
	n, err := q.TryDequeueBatch(buffer)
	fmt.Println(buffer[:n], err)
	// Output: [1 2 3] <nil>
}

func ExampleSeq_Enqueue() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()

	q, _ := ringq.NewSeq[string](1)
	fmt.Println(q.Enqueue(ctx, "fits"))
	fmt.Println(q.Enqueue(ctx, "waits for room"))
	// Output:
	// <nil>
	// context deadline exceeded
}

func ExampleSeq_Dequeue() {
	q, _ := ringq.NewSeq[string](8)
	time.AfterFunc(time.Millisecond, func() { _ = q.TryEnqueue("worth the wait") })
	fmt.Println(q.Dequeue(context.Background()))
	// Output: worth the wait <nil>
}

// A batch may be longer than the queue.
func ExampleSeq_EnqueueBatch() {
	ctx := context.Background()
	q, _ := ringq.NewSeq[int](2)
	go func() {
		defer q.Close()
		_, _ = q.EnqueueBatch(ctx, []int{1, 2, 3, 4, 5})
	}()

	for n := range q.All(ctx) {
		fmt.Print(n)
	}
	// Output: 12345
}

// DequeueBatch waits for one item, and not for a full buffer.
func ExampleSeq_DequeueBatch() {
	q, _ := ringq.NewSeq[int](8)
	_, _ = q.TryEnqueueBatch([]int{1, 2, 3})

	buffer := make([]int, 2)
	for range 2 {
		n, _ := q.DequeueBatch(context.Background(), buffer)
		fmt.Println(buffer[:n])
	}
	// Output:
	// [1 2]
	// [3]
}

func ExampleSeq_All() {
	q, _ := ringq.NewSeq[string](8)
	go func() {
		defer q.Close() // ends the loop below
		_, _ = q.TryEnqueueBatch([]string{"first", "second"})
	}()

	for word := range q.All(context.Background()) {
		fmt.Println(word)
	}
	// Output:
	// first
	// second
}

// Ready means worth trying, so call Readable anew until a try succeeds.
func ExampleSeq_Readable() {
	q, _ := ringq.NewSeq[string](8)
	go func() { _ = q.TryEnqueue("news") }()

	quit := make(chan struct{})
	for {
		select {
		case <-quit:
			return
		case <-q.Readable():
			if item, err := q.TryDequeue(); !errors.Is(err, ringq.ErrEmpty) {
				fmt.Println(item, err)
				return
			}
		}
	}
	// Output: news <nil>
}

func ExampleSeq_Writable() {
	q, _ := ringq.NewSeq[int](1)
	for n := range 2 {
		select {
		case <-q.Writable():
			fmt.Println(n, q.TryEnqueue(n))
		default:
			fmt.Println(n, "no room")
		}
	}
	// Output:
	// 0 <nil>
	// 1 no room
}

// Producers are refused at once. Consumers first get what is left.
func ExampleSeq_Close() {
	q, _ := ringq.NewSeq[string](8)
	_ = q.TryEnqueue("in time")
	q.Close()

	fmt.Println(errors.Is(q.TryEnqueue("too late"), ringq.ErrClosed))
	fmt.Println(q.TryDequeue())
	_, err := q.TryDequeue()
	fmt.Println(errors.Is(err, ringq.ErrClosed))
	// Output:
	// true
	// in time <nil>
	// true
}

func ExampleSeq_Len() {
	q, _ := ringq.NewSeq[int](8)
	_, _ = q.TryEnqueueBatch([]int{1, 2, 3})
	_, _ = q.TryDequeue()
	fmt.Println(q.Len())
	// Output: 2
}

// The capacity is never rounded to a power of two.
func ExampleSeq_Cap() {
	q, _ := ringq.NewSeq[int](1000)
	fmt.Println(q.Cap())
	// Output: 1000
}

func ExampleOverwrite_Dropped() {
	q, _ := ringq.NewOverwrite[int](4)
	for n := range 7 {
		_ = q.TryEnqueue(n)
	}
	fmt.Println(q.Len(), "kept,", q.Dropped(), "dropped")
	// Output: 4 kept, 3 dropped
}

// The place may hold an old item, so its buffer can be used again.
func ExampleOverwrite_EnqueuePrepare() {
	q, _ := ringq.NewOverwrite[[]byte](1)
	for frame := range 100 {
		buffer := q.EnqueuePrepare()
		*buffer = fmt.Appendf((*buffer)[:0], "frame %d", frame)
		_ = q.EnqueueCommit()
	}
	last, _ := q.TryDequeue()
	fmt.Println(string(last))
	// Output: frame 99
}

// The item is not in the queue until the commit.
func ExampleOverwrite_EnqueueCommit() {
	q, _ := ringq.NewOverwrite[int](4)
	*q.EnqueuePrepare() = 42
	fmt.Println(q.Len())

	err := q.EnqueueCommit()
	fmt.Println(q.Len(), err)
	// Output:
	// 0
	// 1 <nil>
}

// The producer goes on, but leaves the prepared item alone.
func ExampleOverwrite_DequeuePrepare() {
	q, _ := ringq.NewOverwrite[int](1)
	_ = q.TryEnqueue(1)

	item, _ := q.DequeuePrepare(context.Background())
	defer q.DequeueCommit()
	_, _ = q.TryEnqueueBatch([]int{2, 3, 4})
	fmt.Println(*item)
	// Output: 1
}

func ExampleOverwrite_DequeueCommit() {
	q, _ := ringq.NewOverwrite[string](4)
	_, _ = q.TryEnqueueBatch([]string{"first", "second"})

	for range 2 {
		item, _ := q.DequeuePrepare(context.Background())
		fmt.Println(*item)
		q.DequeueCommit() // item must not be used after this
	}
	// Output:
	// first
	// second
}

func ExampleSPSC_EnqueuePrepare() {
	ctx := context.Background()
	q, _ := ringq.NewSPSC[[4]int](2)
	frame, _ := q.EnqueuePrepare(ctx)
	frame[0] = 7
	fmt.Println(q.Len())
	_ = q.EnqueueCommit()
	fmt.Println(q.Dequeue(ctx))
	// Output:
	// 0
	// [7 0 0 0] <nil>
}

func ExampleSPSC_EnqueueCommit() {
	q, _ := ringq.NewSPSC[int](2)
	place, _ := q.EnqueuePrepare(context.Background())
	*place = 7
	q.Close()
	fmt.Println(q.EnqueueCommit())
	// Output: ringq: the queue is closed
}

func ExampleSPSC_DequeuePrepare() {
	q, _ := ringq.NewSPSC[string](2)
	_ = q.TryEnqueue("first")
	next, _ := q.DequeuePrepare(context.Background())
	fmt.Println(*next, q.Len())
	// Output: first 1
}

func ExampleSPSC_DequeueCommit() {
	q, _ := ringq.NewSPSC[string](2)
	_ = q.TryEnqueue("first")
	next, _ := q.DequeuePrepare(context.Background())
	fmt.Println(*next)
	q.DequeueCommit()
	fmt.Println(q.Len())
	// Output:
	// first
	// 0
}

// A C thread produces, and a goroutine consumes. With cgo, pass (*C.ringq)(p) to C.
func ExampleSeq_Export() {
	q, _ := ringq.NewSeq[uint64](2)
	p, release, err := q.Export()
	if err != nil {
		panic(err)
	}
	go func() {
		defer release() // once C has finished with p
		c := cpeer.At(p)
		_, _ = c.Send(cpeer.Forever, 1, 2, 3) // ringq_enqueue
		c.Close()                             // ringq_close
	}()
	for item := range q.All(context.Background()) {
		fmt.Println(item)
	}
	// Output:
	// 1
	// 2
	// 3
}

func ExampleImport() {
	c := cpeer.Create(ringq.KindSeq, 4) // ringq_create, for 8-byte items
	defer c.Destroy()                   // ringq_destroy, after the last call in Go

	q, err := ringq.Import[uint64](c.Pointer())
	if err != nil {
		panic(err)
	}
	_, _ = c.Send(0, 7) // ringq_enqueue
	fmt.Println(q.Dequeue(context.Background()))

	_, err = ringq.Import[uint32](c.Pointer())
	fmt.Println(err)
	// Output:
	// 7 <nil>
	// ringq: the queue was made for another item size: its items take 8 bytes, and uint32 takes 4
}

func ExampleCreateFile() {
	path, remove := temporaryPath()
	defer remove()

	f, err := ringq.CreateFile[uint64](path, ringq.KindLFQ, 1024)
	if err != nil {
		panic(err)
	}
	fmt.Println(f.TryEnqueue(7), f.Release())

	_, err = ringq.CreateFile[uint64](path, ringq.KindLFQ, 1024)
	fmt.Println(errors.Is(err, fs.ErrExist))
	// Output:
	// <nil> <nil>
	// true
}

// The two ends would usually be in two processes.
func ExampleOpenFile() {
	type point struct{ X, Y float32 }
	path, remove := temporaryPath()
	defer remove()
	producer, _ := ringq.CreateFile[point](path, ringq.KindSeq, 16)

	consumer, err := ringq.OpenFile[point](path)
	if err != nil {
		panic(err)
	}
	_ = producer.TryEnqueue(point{3, 4})
	producer.Close()
	for p := range consumer.All(context.Background()) {
		fmt.Println(p)
	}
	fmt.Println(producer.Release(), consumer.Release())
	// Output:
	// {3 4}
	// <nil> <nil>
}

func ExampleFile_Dropped() {
	path, remove := temporaryPath()
	defer remove()
	f, _ := ringq.CreateFile[int32](path, ringq.KindOverwrite, 2)

	_, _ = f.TryEnqueueBatch([]int32{1, 2, 3, 4, 5})
	fmt.Println(f.Dropped())
	_ = f.Release()
	// Output: 3
}

// The queue and its items stay in the file.
func ExampleFile_Release() {
	path, remove := temporaryPath()
	defer remove()
	f, _ := ringq.CreateFile[int32](path, ringq.KindSeq, 2)
	_ = f.TryEnqueue(7)

	_ = f.Release()
	_, err := f.TryDequeue()
	fmt.Println(errors.Is(err, fs.ErrClosed))

	f, _ = ringq.OpenFile[int32](path)
	fmt.Println(f.TryDequeue())
	_ = f.Release()
	// Output:
	// true
	// 7 <nil>
}

func ExampleFile_IsStale() {
	path, remove := temporaryPath()
	defer remove()
	f, _ := ringq.CreateFile[int32](path, ringq.KindSeq, 2)
	defer func() { _ = f.Release() }()

	_ = ringq.RemoveFile(path)
	fmt.Println(f.IsStale(), f.TryEnqueue(7))
	// Output: true ringq: the queue is closed
}

// temporaryPath is a place for a queue file. A real program would pick one under /dev/shm.
func temporaryPath() (path string, remove func()) {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	return filepath.Join(dir, "events"), func() { _ = os.RemoveAll(dir) }
}

func ExampleNewMessages() {
	m, err := ringq.NewMessages(1 << 20) // bytes
	if err != nil {
		panic(err)
	}
	_ = m.TryEnqueue([]byte("any length"))
	message, _ := m.TryDequeue(nil)
	fmt.Printf("%s\n", message)
	// Output: any length
}

func ExampleCreateMessages() {
	path, remove := temporaryPath()
	defer remove()
	m, err := ringq.CreateMessages(path, 1<<20)
	if err != nil {
		panic(err)
	}
	defer func() { _ = m.Release() }()
	_, err = ringq.CreateMessages(path, 1<<20)
	fmt.Println(errors.Is(err, os.ErrExist))
	// Output: true
}

// Messages stay in the file when their producer has gone.
func ExampleOpenMessages() {
	path, remove := temporaryPath()
	defer remove()
	producer, _ := ringq.CreateMessages(path, 1<<20)
	_ = producer.TryEnqueue([]byte("kept"))
	_ = producer.Release()

	consumer, err := ringq.OpenMessages(path) // as another process would
	if err != nil {
		panic(err)
	}
	defer func() { _ = consumer.Release() }()
	message, _ := consumer.TryDequeue(nil)
	fmt.Printf("%s\n", message)
	// Output: kept
}

func ExampleRemoveFile() {
	path, remove := temporaryPath()
	defer remove()
	peer, _ := ringq.CreateMessages(path, 1024)
	defer func() { _ = peer.Release() }()
	fmt.Println(ringq.RemoveFile(path))
	fmt.Println(peer.TryEnqueue(nil))
	// Output:
	// <nil>
	// ringq: the queue is closed
}

func ExampleMessages_TryEnqueue() {
	m, _ := ringq.NewMessages(64)
	for range 3 {
		fmt.Println(m.TryEnqueue(make([]byte, 32)))
	}
	// Output:
	// <nil>
	// <nil>
	// ringq: the queue is full
}

func ExampleMessages_Enqueue() {
	m, _ := ringq.NewMessages(16)
	go func() {
		defer m.Close()
		for _, word := range []string{"one", "two"} {
			_ = m.Enqueue(context.Background(), []byte(word)) // the second waits for room
		}
	}()
	for message := range m.All(context.Background()) {
		fmt.Printf("%s\n", message)
	}
	// Output:
	// one
	// two
}

func ExampleMessages_Write() {
	m, _ := ringq.NewMessages(1024)
	log.New(m, "worker: ", 0).Print("started")
	message, _ := m.TryDequeue(nil)
	fmt.Printf("%q\n", message)
	// Output: "worker: started\n"
}

// Reserve the most that a message can take, and commit what it took.
func ExampleMessages_EnqueuePrepare() {
	m, _ := ringq.NewMessages(1024)
	r, err := m.EnqueuePrepare(context.Background(), 20)
	if err != nil {
		panic(err)
	}
	_ = r.Commit(len(strconv.AppendInt(r.Bytes()[:0], 2026, 10)))
	message, _ := m.TryDequeue(nil)
	fmt.Printf("%s\n", message)
	// Output: 2026
}

func ExampleMessages_TryDequeue() {
	m, _ := ringq.NewMessages(1024)
	_, err := m.TryDequeue(nil)
	fmt.Println(err)
	// Output: ringq: the queue is empty
}

func ExampleMessages_Dequeue() {
	m, _ := ringq.NewMessages(1024)
	go func() { _ = m.TryEnqueue([]byte("hello")) }()
	buf, err := m.Dequeue(context.Background(), []byte("got "))
	fmt.Println(string(buf), err)
	// Output: got hello <nil>
}

func ExampleMessages_All() {
	m, _ := ringq.NewMessages(1024)
	_ = m.TryEnqueue([]byte("read in place"))
	m.Close()
	for message := range m.All(context.Background()) {
		fmt.Printf("%s, with %d in the queue\n", message, m.Len())
	}
	fmt.Println(m.Len())
	// Output:
	// read in place, with 1 in the queue
	// 0
}

func ExampleMessages_Err() {
	path, remove := temporaryPath()
	defer remove()
	first, _ := ringq.CreateMessages(path, 1024)
	defer func() { _ = first.Release() }()
	_, _ = first.TryDequeue(nil)
	second, _ := ringq.OpenMessages(path)
	defer func() { _ = second.Release() }()
	for message := range second.All(context.Background()) {
		fmt.Println(string(message))
	}
	fmt.Println(second.Err())
	// Output: ringq: the queue is busy: it has a live consumer already, and takes only one
}

func ExampleMessages_Readable() {
	m, _ := ringq.NewMessages(1024)
	_ = m.TryEnqueue([]byte("ready"))
	select {
	case <-m.Readable():
		message, _ := m.TryDequeue(nil)
		fmt.Printf("%s\n", message)
	case <-context.Background().Done():
	}
	// Output: ready
}

func ExampleMessages_Close() {
	m, _ := ringq.NewMessages(1024)
	_ = m.TryEnqueue([]byte("accepted"))
	m.Close()
	for range 2 {
		message, err := m.TryDequeue(nil)
		fmt.Printf("%q %v\n", message, err)
	}
	// Output:
	// "accepted" <nil>
	// "" ringq: the queue is closed
}

func ExampleMessages_Release() {
	path, remove := temporaryPath()
	defer remove()
	m, _ := ringq.CreateMessages(path, 1024)
	_ = m.Release()
	fmt.Println(errors.Is(m.TryEnqueue(nil), os.ErrClosed))
	// Output: true
}

func ExampleMessages_Len() {
	m, _ := ringq.NewMessages(1024)
	_ = m.TryEnqueue([]byte("one message"))
	fmt.Println(m.Len())
	// Output: 1
}

func ExampleMessages_Cap() {
	m, _ := ringq.NewMessages(1024)
	fmt.Println(m.Cap())
	// Output: 1024
}

func ExampleMessages_MaxSize() {
	m, _ := ringq.NewMessages(1024)
	fmt.Println(m.TryEnqueue(make([]byte, m.MaxSize()+1)))
	// Output: ringq: the message is too large: it has 513 bytes, and the queue takes at most 512
}

// A copy of a file is what the death of all its peers would leave.
func ExampleMessages_Dropped() {
	path, remove := temporaryPath()
	defer remove()
	m, _ := ringq.CreateMessages(path, 1024)
	defer func() { _ = m.Release() }()
	r, _ := m.EnqueuePrepare(context.Background(), 100)
	defer r.Abort()
	_ = m.TryEnqueue([]byte("behind it"))
	content, _ := os.ReadFile(path)
	_ = os.WriteFile(path+".copy", content, 0o600)

	survivor, _ := ringq.OpenMessages(path + ".copy")
	defer func() { _ = survivor.Release() }()
	message, _ := survivor.TryDequeue(nil)
	fmt.Println(string(message), survivor.Dropped())
	// Output: behind it 1
}

func ExampleMessages_IsStale() {
	path, remove := temporaryPath()
	defer remove()
	m, _ := ringq.CreateMessages(path, 1024)
	defer func() { _ = m.Release() }()
	fmt.Println(m.IsStale())
	_ = os.Remove(path)
	fmt.Println(m.IsStale())
	// Output:
	// false
	// true
}

func ExampleReservation_Bytes() {
	m, _ := ringq.NewMessages(1024)
	r, _ := m.EnqueuePrepare(context.Background(), 100)
	defer r.Abort()
	fmt.Println(len(r.Bytes()))
	// Output: 100
}

func ExampleReservation_Commit() {
	m, _ := ringq.NewMessages(1024)
	r, _ := m.EnqueuePrepare(context.Background(), 100)
	fmt.Println(r.Commit(101))
	fmt.Println(r.Commit(copy(r.Bytes(), "shorter")))
	// Output:
	// ringq: cannot commit 101 bytes of a reservation of 100
	// <nil>
}

func ExampleReservation_Abort() {
	m, _ := ringq.NewMessages(1024)
	r, _ := m.EnqueuePrepare(context.Background(), 100)
	r.Abort()
	fmt.Println(m.Len())
	// Output: 0
}

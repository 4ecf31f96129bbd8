//go:build cgo && (amd64 || arm64) && unix

package ringq_test

// Test files cannot use cgo, so package cpeer makes the C calls. docs/sharing.md has a whole program.

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
)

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

// An LFQ can be shared only if its items take at most 8 bytes.
func ExampleLFQ_Export() {
	narrow, _ := ringq.NewLFQ[uint64](4)
	_, release, err := narrow.Export()
	fmt.Println(err)
	release()

	wide, _ := ringq.NewLFQ[[2]uint64](4)
	_, _, err = wide.Export()
	fmt.Println(err)
	// Output:
	// <nil>
	// ringq: an LFQ of [2]uint64 cannot be shared: its items take 16 bytes, and at most 8 bytes fit a slot
}

// Go and C both produce for the one consumer.
func ExampleMPSC_Export() {
	q, _ := ringq.NewMPSC[uint64](4)
	p, release, _ := q.Export()
	defer release()

	_ = q.TryEnqueue(1)
	_, _ = cpeer.At(p).Send(0, 2) // ringq_enqueue
	fmt.Println(q.TryDequeue())
	fmt.Println(q.TryDequeue())
	// Output:
	// 1 <nil>
	// 2 <nil>
}

// Go is the one producer, and C is among the consumers.
func ExampleFFQ_Export() {
	q, _ := ringq.NewFFQ[uint64](4)
	p, release, _ := q.Export()
	defer release()

	_, _ = q.TryEnqueueBatch([]uint64{1, 2, 3})
	fmt.Println(cpeer.At(p).Receive(cpeer.Forever, 2)) // ringq_dequeue
	fmt.Println(q.TryDequeue())
	// Output:
	// [1 2] <nil>
	// 3 <nil>
}

// Close in Go ends a wait in C.
func ExampleFFQM_Export() {
	q, _ := ringq.NewFFQM[uint64](4)
	p, release, _ := q.Export()
	defer release()

	go q.Close()
	_, err := cpeer.At(p).Receive(cpeer.Forever, 1) // ringq_dequeue
	fmt.Println(err)
	// Output: ringq: the queue is closed
}

// The C producer never waits, so a late reader gets the newest items.
func ExampleOverwrite_Export() {
	q, _ := ringq.NewOverwrite[uint64](2)
	p, release, _ := q.Export()
	defer release()

	_, _ = cpeer.At(p).Send(0, 1, 2, 3, 4, 5) // ringq_enqueue
	item, _ := q.TryDequeue()
	fmt.Println(item, "after", q.Dropped(), "drops")
	// Output: 4 after 3 drops
}

func ExampleSPSC_Export() {
	q, _ := ringq.NewSPSC[uint64](4)
	p, release, _ := q.Export()
	defer release()

	_, _ = cpeer.At(p).Send(0, 7) // ringq_enqueue
	item, _ := q.DequeuePrepare(context.Background())
	fmt.Println(*item)
	q.DequeueCommit()
	// Output: 7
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

// temporaryPath returns a path that does not exist yet, and what removes it.
func temporaryPath() (path string, remove func()) {
	dir, err := os.MkdirTemp("", "ringq")
	if err != nil {
		panic(err)
	}
	return filepath.Join(dir, "queue"), func() { _ = os.RemoveAll(dir) }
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

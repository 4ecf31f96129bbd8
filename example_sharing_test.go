//go:build cgo && (amd64 || arm64) && linux

package ringq_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/ringq/ringq"
)

// With cgo, pass (*C.ringq)(p) to a C thread: docs/sharing.md has such a program. An example cannot
// call C, so here a second Go value stands in for that thread.
func ExampleSeq_Export() {
	q, _ := ringq.NewSeq[uint64](2)
	p, release, err := q.Export()
	if err != nil {
		panic(err)
	}
	go func() {
		defer release() // once C has finished with p
		peer, _ := ringq.Import[uint64](p)
		_, _ = peer.EnqueueBatch(context.Background(), []uint64{1, 2, 3}) // ringq_enqueue_batch
		peer.Close()                                                      // ringq_close
	}()
	for item := range q.All(context.Background()) {
		fmt.Println(item)
	}
	// Output:
	// 1
	// 2
	// 3
}

// The pointer would usually be unsafe.Pointer(q), for a q from C.ringq_create.
func ExampleImport() {
	owner, _ := ringq.NewSeq[uint64](4)
	p, release, _ := owner.Export()
	defer release() // or ringq_destroy, after the last call in Go

	q, err := ringq.Import[uint64](p)
	if err != nil {
		panic(err)
	}
	_ = owner.TryEnqueue(7)
	fmt.Println(q.Dequeue(context.Background()))

	_, err = ringq.Import[uint32](p)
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

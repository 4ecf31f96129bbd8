package pure_test

// Package ringq has an example of every other operation, and each works the same here.

import (
	"context"
	"fmt"
	"log"
	"sync"
	"time"

	"github.com/ringq/ringq/pure"
)

func Example() {
	ctx := context.Background()
	q, err := pure.NewSeq[string](1024)
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		defer q.Close() // consumers still get every accepted item
		for _, word := range []string{"one", "two"} {
			_ = q.Enqueue(ctx, word) // waits for room
		}
	}()
	for word := range q.All(ctx) {
		fmt.Println(word)
	}
	// Output:
	// one
	// two
}

// Two workers share the jobs, and end once the queue is closed and drained.
func Example_workers() {
	ctx := context.Background()
	jobs, err := pure.NewSeq[int](2)
	if err != nil {
		panic(err)
	}
	var workers sync.WaitGroup
	for range 2 {
		workers.Go(func() {
			for n := range jobs.All(ctx) {
				fmt.Println(n * n)
			}
		})
	}
	_, _ = jobs.EnqueueBatch(ctx, []int{2, 3, 4}) // waits for room
	jobs.Close()
	workers.Wait()
	// Unordered output:
	// 4
	// 9
	// 16
}

// Code that takes a Queue works with every kind.
func ExampleQueue() {
	offer := func(q pure.Queue[string], _ error) {
		_ = q.TryEnqueue("old")
		err := q.TryEnqueue("new")
		kept, _ := q.TryDequeue()
		fmt.Println(kept, err)
	}
	offer(pure.NewSeq[string](1))
	offer(pure.NewOverwrite[string](1))
	// Output:
	// old ringq: the queue is full
	// new <nil>
}

// The last batch is short, as the queue has closed.
func ExampleBatches() {
	q, _ := pure.NewMPSC[string](8)
	_, _ = q.TryEnqueueBatch([]string{"a", "b", "c"})
	q.Close()
	for batch := range pure.Batches(context.Background(), q, 2, time.Second) {
		fmt.Println(batch)
	}
	// Output:
	// [a b]
	// [c]
}

// The loop ends once the queue is closed and drained.
func ExampleBatcher_All() {
	q, _ := pure.NewSeq[int](8)
	_, _ = q.TryEnqueueBatch([]int{1, 2, 3})
	q.Close()
	for batch := range pure.NewBatcher(q, 2, time.Second).All(context.Background()) {
		fmt.Println(batch)
	}
	// Output:
	// [1 2]
	// [3]
}

// Without the flush, this batch would wait for an hour.
func ExampleBatcher_Flush() {
	ctx := context.Background()
	q, _ := pure.NewSeq[string](1024)
	defer q.Close()
	batcher := pure.NewBatcher(q, 512, time.Hour)
	go func() {
		for batch := range batcher.All(ctx) {
			fmt.Println("wrote", batch)
		}
	}()

	_ = q.Enqueue(ctx, "last words")
	fmt.Println("flushed:", batcher.Flush(ctx))
	// Output:
	// wrote [last words]
	// flushed: <nil>
}

// Messages is an [io.Writer], and each write is one message.
func ExampleMessages() {
	m, _ := pure.NewMessages(1024) // bytes
	_, _ = fmt.Fprintf(m, "%d degrees", 21)
	m.Close()
	for message := range m.All(context.Background()) {
		fmt.Printf("%s\n", message)
	}
	// Output: 21 degrees
}

package pure_test

// Package ringq has an example of every operation, and each works the same here.

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/ringq/ringq/pure"
)

// Two workers share the jobs, and end once the queue is closed and drained.
func Example() {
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

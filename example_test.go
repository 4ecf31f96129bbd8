package ringq_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strconv"
	"sync"
	"time"

	"github.com/ringq/ringq"
)

func Example() {
	ctx := context.Background()
	q, err := ringq.NewSeq[string](1024)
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

// NewBatcher is Batches for a loop that others must be able to hurry.
func ExampleNewBatcher() {
	q, _ := ringq.NewSeq[int](8)
	batcher := ringq.NewBatcher(q, 2, time.Second)
	_, _ = q.TryEnqueueBatch([]int{1, 2, 3})
	q.Close()

	for rows := range batcher.All(context.Background()) {
		fmt.Println(rows)
	}
	// Output:
	// [1 2]
	// [3]
}

func ExampleSeq_TryEnqueue() {
	q, _ := ringq.NewSeq[string](1)
	fmt.Println(q.TryEnqueue("fits"))
	fmt.Println(errors.Is(q.TryEnqueue("does not"), ringq.ErrFull))
	// Output:
	// <nil>
	// true
}

// The queue keeps the latest two readings.
func ExampleSeq_ForceEnqueue() {
	q, _ := ringq.NewSeq[int](2)
	for _, reading := range []int{20, 21, 22} {
		fmt.Println(q.ForceEnqueue(reading))
	}
	// Output:
	// 0 false <nil>
	// 0 false <nil>
	// 20 true <nil>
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

// A handler that fails leaves its message in the queue.
func ExampleMessages_Peek() {
	m, _ := ringq.NewMessages(1024)
	_ = m.TryEnqueue([]byte("an order"))
	for _, outcome := range []error{errors.New("the database is down"), nil} {
		message, _ := m.Peek(context.Background())
		fmt.Printf("%s: %v\n", message, outcome)
		if outcome == nil {
			_ = m.Pop()
		}
	}
	fmt.Println(m.Len())
	// Output:
	// an order: the database is down
	// an order: <nil>
	// 0
}

func ExampleMessages_Pop() {
	m, _ := ringq.NewMessages(1024)
	_ = m.TryEnqueue([]byte("handled"))
	_, _ = m.Peek(context.Background())
	fmt.Println(m.Pop())
	fmt.Println(m.Pop())
	// Output:
	// <nil>
	// ringq: Pop without Peek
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

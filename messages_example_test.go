//go:build linux

package ringq_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strconv"

	"github.com/ringq/ringq"
)

// messagesPath is a place for a queue file. A real program would pick one under /dev/shm.
func messagesPath() (path string, remove func()) {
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
	path, remove := messagesPath()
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
	path, remove := messagesPath()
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
	path, remove := messagesPath()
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
	path, remove := messagesPath()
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
	path, remove := messagesPath()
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
	path, remove := messagesPath()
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
	path, remove := messagesPath()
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

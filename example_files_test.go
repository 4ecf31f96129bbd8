//go:build linux

package ringq_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/ringq/ringq"
)

// temporaryPath is a place for a queue file. A real program would pick one under /dev/shm.
func temporaryPath() (path string, remove func()) {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	return filepath.Join(dir, "events"), func() { _ = os.RemoveAll(dir) }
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

// A producer learns that its consumer has gone.
func ExampleMessages_Peers() {
	path, remove := temporaryPath()
	defer remove()
	producer, _ := ringq.CreateMessages(path, 1024)
	defer func() { _ = producer.Release() }()
	consumer, _ := ringq.OpenMessages(path)
	_, _ = consumer.TryDequeue(nil)
	fmt.Println(producer.Peers())
	_ = consumer.Release()
	fmt.Println(producer.Peers())
	// Output:
	// 1 true <nil>
	// 0 false <nil>
}

func ExampleMessages_Release() {
	path, remove := temporaryPath()
	defer remove()
	m, _ := ringq.CreateMessages(path, 1024)
	_ = m.Release()
	fmt.Println(errors.Is(m.TryEnqueue(nil), os.ErrClosed))
	// Output: true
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

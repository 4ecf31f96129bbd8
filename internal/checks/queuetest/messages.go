package queuetest

import (
	"context"
	"encoding/binary"
	"errors"
	"iter"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/pure"
)

// Messages is the message queue of either package.
type Messages interface {
	TryEnqueue(msg []byte) error
	Enqueue(ctx context.Context, msg []byte) error
	Write(p []byte) (int, error)
	Prepare(ctx context.Context, size int) (Reservation, error)
	TryDequeue(buf []byte) ([]byte, error)
	Dequeue(ctx context.Context, buf []byte) ([]byte, error)
	All(ctx context.Context) iter.Seq[[]byte]
	Peek(ctx context.Context) ([]byte, error)
	Pop() error
	Peers() (others int, hasConsumer bool, err error)
	Err() error
	Readable() <-chan struct{}
	Close()
	Release() error
	Len() int
	Cap() int
	MaxSize() int
	Dropped() uint64
	IsStale() bool
}

// Reservation is likewise.
type Reservation interface {
	Bytes() []byte
	Commit(length int) error
	Abort()
}

// MessagePackage has one package's functions for [Messages].
type MessagePackage struct {
	Name   string
	New    func(capacity int) (Messages, error)
	Create func(path string, capacity int) (Messages, error)
	Open   func(path string) (Messages, error)
	Remove func(path string) error
}

// MessagePackages lists package pure and package ringq.
var MessagePackages = []MessagePackage{{
	"pure",
	func(capacity int) (Messages, error) { return ofPure(pure.NewMessages(capacity)) },
	func(path string, capacity int) (Messages, error) { return ofPure(pure.CreateMessages(path, capacity)) },
	func(path string) (Messages, error) { return ofPure(pure.OpenMessages(path)) },
	pure.RemoveFile,
}, {
	"ringq",
	func(capacity int) (Messages, error) { return ofC(ringq.NewMessages(capacity)) },
	func(path string, capacity int) (Messages, error) { return ofC(ringq.CreateMessages(path, capacity)) },
	func(path string) (Messages, error) { return ofC(ringq.OpenMessages(path)) },
	ringq.RemoveFile,
}}

type (
	pureMessages struct{ *pure.Messages }
	cMessages    struct{ *ringq.Messages }
)

func ofPure(m *pure.Messages, err error) (Messages, error) { return pureMessages{m}, err }
func ofC(m *ringq.Messages, err error) (Messages, error)   { return cMessages{m}, err }

func (m pureMessages) Prepare(ctx context.Context, size int) (Reservation, error) {
	r, err := m.EnqueuePrepare(ctx, size)
	return &r, err
}

func (m cMessages) Prepare(ctx context.Context, size int) (Reservation, error) {
	r, err := m.EnqueuePrepare(ctx, size)
	return &r, err
}

// LeastNumbered is the length of the shortest message that holds its number.
const LeastNumbered = 12

// Numbered returns a message in which every byte follows from its number and its length.
func Numbered(number uint64, length int) []byte {
	message := binary.LittleEndian.AppendUint64(make([]byte, 0, max(length, LeastNumbered)), number)
	message = binary.LittleEndian.AppendUint32(message, uint32(length))
	for i := len(message); i < length; i++ {
		message = append(message, byte(number*31+uint64(i)))
	}
	return message[:length]
}

// NumberOf returns the number of a message from [Numbered], unless it is torn.
func NumberOf(message []byte) (uint64, error) {
	if len(message) < LeastNumbered {
		return 0, errors.New("a message is too short for its number")
	}
	number := binary.LittleEndian.Uint64(message)
	if string(message) != string(Numbered(number, len(message))) {
		return 0, errors.New("a message is torn")
	}
	return number, nil
}

// Package feed sends 8-byte items from a thread that C made, as a user's cgo code would.
package feed

// #cgo CFLAGS: -I${SRCDIR}/../..
// #include "feed.h"
import "C"

import (
	"errors"
	"fmt"
	"os"
	"runtime/cgo"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	_ "github.com/ringq/ringq" // links in the C library
)

// A Feed sends for its Length. With no Gap it counts at full speed. With one, it sleeps that long
// before each item, and the item is the time of sending.
type Feed struct{ Length, Gap time.Duration }

// Sent is the count and checksum of what a Feed sent.
type Sent struct{ Count, Sum uint64 }

// Now reads the clock that a Feed with a Gap sends.
func Now() time.Duration { return time.Duration(C.feed_now()) }

// Queue enqueues on a ringq*, one item at a time, and then closes it.
func (f Feed) Queue(queue unsafe.Pointer) (Sent, error) {
	defer C.ringq_close((*C.ringq)(queue))
	return f.run(C.feed{way: C.FEED_QUEUE, queue: (*C.ringq)(queue)})
}

// QueueFile is Queue for the queue in a file.
func (f Feed) QueueFile(path string) (Sent, error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return Sent{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return Sent{}, err
	}
	block, err := unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return Sent{}, err
	}
	defer func() { _ = unix.Munmap(block) }()

	var queue *C.ringq
	memory, size := unsafe.Pointer(&block[0]), C.size_t(len(block))
	if status := C.ringq_attach(&queue, memory, size, C.sizeof_uint64_t); status != C.RINGQ_OK { //nolint:gocritic // it misreads cgo's own code
		return Sent{}, fmt.Errorf("%s: %s", path, C.GoString(C.ringq_check_block(memory, size, C.sizeof_uint64_t)))
	}
	return f.Queue(unsafe.Pointer(queue))
}

// Callback calls into Go for each item, to send it on c, and then closes c.
func (f Feed) Callback(c chan<- uint64) (Sent, error) {
	defer close(c)
	handle := cgo.NewHandle(c)
	defer handle.Delete()
	return f.run(C.feed{way: C.FEED_CALLBACK, channel: C.uintptr_t(handle)})
}

//export feedCallback
func feedCallback(channel C.uintptr_t, item C.uint64_t) {
	cgo.Handle(channel).Value().(chan<- uint64) <- uint64(item)
}

// Pipe writes each item with a system call of its own.
func (f Feed) Pipe(fd int) (Sent, error) {
	return f.run(C.feed{way: C.FEED_PIPE, fd: C.int(fd)})
}

// BufferedPipe writes 4096 bytes at a time.
func (f Feed) BufferedPipe(fd int) (Sent, error) {
	return f.run(C.feed{way: C.FEED_BUFFERED_PIPE, fd: C.int(fd)})
}

func (f Feed) run(job C.feed) (Sent, error) {
	job.length_ns, job.gap_ns = C.int64_t(f.Length), C.int64_t(f.Gap)
	C.feed_on_thread(&job) //nolint:gocritic // it misreads cgo's own code
	if job.failed != 0 {
		return Sent{}, errors.New("the C thread could not start, or an item was refused")
	}
	return Sent{uint64(job.count), uint64(job.sum)}, nil
}

// Nothing is an empty cgo call.
func Nothing() { C.feed_nothing() }

//go:build cgo && (amd64 || arm64)

package cpeer

// #cgo LDFLAGS: -lrt
// #include "peer.h"
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"
	"unsafe"
)

// Child is a process that is to die on a queue, which must lie in a shared mapping.
type Child int

// Reap waits for the child, which must have ended by SIGKILL.
func (c Child) Reap() error {
	if c <= 0 {
		return errors.New("fork failed")
	}
	var status syscall.WaitStatus
	if _, err := syscall.Wait4(int(c), &status, 0, nil); err != nil {
		return err
	}
	if status.Signal() != syscall.SIGKILL {
		return fmt.Errorf("the child was not killed: wait status %#x", status)
	}
	return nil
}

// Kill kills the child and waits for it.
func (c Child) Kill() error {
	if c > 0 {
		if err := syscall.Kill(int(c), syscall.SIGKILL); err != nil {
			return err
		}
	}
	return c.Reap()
}

// StartHalfBatch starts a child that dies in a batch of two, as it copies the second item.
// A producer's first item is first.
func (q Queue) StartHalfBatch(producing bool, first uint64) Child {
	return Child(C.peer_fork_half_batch(q.p, C.bool(producing), C.uint64_t(first)))
}

// StartWaiter starts a child that waits for one item.
func (q Queue) StartWaiter(timeout time.Duration) Child {
	return Child(C.peer_fork_waiter(q.p, C.int64_t(timeout)))
}

// Ledger is what a child had done when it died.
type Ledger struct {
	Acknowledged         int      // enqueues that had succeeded
	Taken                []uint64 // items that it had dequeued and written down
	Enqueuing, Dequeuing bool     // the call that it died in, which may have moved one more
}

// LiveAndDie runs a child that enqueues first, first + 1 and so on, and dequeues, until it is
// killed after life, which is under a second.
func (q Queue) LiveAndDie(first uint64, life time.Duration) (Ledger, error) {
	memory, err := syscall.Mmap(-1, 0, C.sizeof_peer_ledger, syscall.PROT_READ|syscall.PROT_WRITE,
		syscall.MAP_SHARED|syscall.MAP_ANON)
	if err != nil {
		return Ledger{}, err
	}
	ledger := (*C.peer_ledger)(unsafe.Pointer(&memory[0]))
	child := Child(C.peer_run_traffic(q.p, ledger, C.uint64_t(first), C.long(life)))
	err = child.Reap()
	taken := slices.Clone(unsafe.Slice((*uint64)(&ledger.items[0]), ledger.taken))
	result := Ledger{int(ledger.acknowledged), taken, bool(ledger.enqueuing), bool(ledger.dequeuing)}
	return result, errors.Join(err, syscall.Munmap(memory))
}

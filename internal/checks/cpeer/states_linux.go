//go:build cgo && (amd64 || arm64)

package cpeer

/*
#include <signal.h>
#include <sys/ptrace.h>
#include <unistd.h>

#include "ringq.h"

static int fork_traced(ringq *q, int producing, uint64_t *items, size_t n) {
	pid_t child = fork();
	if (child != 0) return child;
	if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) != 0) _exit(1);
	kill(getpid(), SIGSTOP);
	size_t moved = 0;
	_exit(producing ? ringq_try_enqueue_batch(q, items, n, &moved) : ringq_try_dequeue_batch(q, items, n, &moved));
}
*/
import "C"

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"
	"syscall"
	"unsafe"
)

// StatesOfCall steps a child through one try on the queue in memory, which is a shared mapping. It
// returns each state that the child's death could leave. A consumer takes as many as len(items).
// It does not work under an emulator.
func StatesOfCall(memory []byte, producing bool, items ...uint64) ([][]byte, error) {
	runtime.LockOSThread() // the tracer is a thread
	defer runtime.UnlockOSThread()
	side := C.int(0)
	if producing {
		side = 1
	}
	states := [][]byte{bytes.Clone(memory)}
	child := int(C.fork_traced(Attach(memory).p, side, (*C.uint64_t)(unsafe.SliceData(items)), C.size_t(len(items))))
	if child < 0 {
		return nil, errors.New("fork failed")
	}
	for {
		var status syscall.WaitStatus
		if _, err := syscall.Wait4(child, &status, 0, nil); err != nil {
			return nil, err
		}
		if !bytes.Equal(memory, states[len(states)-1]) {
			states = append(states, bytes.Clone(memory))
		}
		if status.Exited() && status.ExitStatus() == 0 {
			return states, nil
		}
		if !status.Stopped() {
			return nil, fmt.Errorf("the child failed: wait status %#x", status)
		}
		if err := syscall.PtraceSingleStep(child); err != nil {
			return nil, errors.Join(err, Child(child).Kill())
		}
	}
}

//go:build cgo && (amd64 || arm64) && unix

// Command samples is a level meter. A C thread writes frames of samples in place into an
// Overwrite queue, and a goroutine reads them in place. A reader that falls behind loses the
// oldest frames, and never holds up the thread.
//
//	go run ./examples/samples
package main

// // In a module of your own, put a copy of ringq.h here instead: see docs/sharing.md.
// #cgo CFLAGS: -I${SRCDIR}/../..
// #cgo LDFLAGS: -pthread
// #include "capture.h"
import "C"

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/ringq/ringq"
)

const capacity = 8

func main() {
	if err := meter(os.Stdout, 64, C.FRAME_NS); err != nil {
		fmt.Fprintln(os.Stderr, "samples:", err)
		os.Exit(1)
	}
}

// meter captures frames, one each period, and prints the level of those that it gets to see.
func meter(out io.Writer, frames int, period time.Duration) error {
	q, err := ringq.NewOverwrite[C.frame](capacity) // C's own type, so the layouts agree
	if err != nil {
		return err
	}
	p, release, err := q.Export()
	if err != nil {
		return err
	}
	defer release()
	capture := C.capture_start((*C.ringq)(p), C.uint64_t(frames), C.long(period))
	if capture == nil {
		return errors.New("cannot start the capture thread")
	}
	defer C.capture_join(capture) // before the release
	defer q.Close()               // stops the thread, if this returns early

	for seen := 0; ; seen++ {
		frame, err := q.DequeuePrepare(context.Background())
		if errors.Is(err, ringq.ErrClosed) {
			_, err = fmt.Fprintf(out, "%d frames read, %d dropped\n", seen, q.Dropped())
			return err
		} else if err != nil {
			return err
		}
		level := meanLevel(frame)
		_, err = fmt.Fprintf(out, "frame %2d  level %5d  %s\n", frame.number, level, strings.Repeat("#", level/1000))
		q.DequeueCommit()
		if err != nil {
			return err
		}
	}
}

func meanLevel(frame *C.frame) int {
	sum := 0
	for _, sample := range &frame.samples {
		sum += max(int(sample), -int(sample))
	}
	return sum / len(frame.samples)
}

// Command feed averages the readings that a C process, c/producer.c, sends through a queue file.
// Either may start first.
//
//	make lib
//	cc -I. examples/feed/c/producer.c build/lib/libringq.a -o build/producer
//	build/producer build/readings 1000000 &
//	go run ./examples/feed build/readings
//	rm build/readings
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/ringq/ringq"
)

// reading is the same as in c/producer.c.
type reading struct {
	Number  uint64
	Celsius float64
}

func main() {
	if len(os.Args) != 2 || os.Args[1] == "" || os.Args[1][0] == '-' {
		fmt.Fprintln(os.Stderr, "usage: feed FILE")
		os.Exit(2)
	}
	if err := average(os.Stdout, os.Args[1], 10*time.Second); err != nil {
		fmt.Fprintln(os.Stderr, "feed:", err)
		os.Exit(1)
	}
}

// average reads until the queue is closed. A queue cannot tell that its producer has died, so it
// gives up if it has to wait longer than patience.
func average(out io.Writer, path string, patience time.Duration) error {
	q, err := openOnceThere(path, patience)
	if err != nil {
		return err
	}
	defer func() { _ = q.Release() }()

	count, sum := uint64(0), 0.0
	batch := make([]reading, 256)
	for {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		n, err := q.DequeueBatch(ctx, batch)
		cancel()
		if errors.Is(err, ringq.ErrClosed) && q.Len() == 0 {
			_, err = fmt.Fprintf(out, "%d readings, mean %.1f C\n", count, sum/float64(max(count, 1)))
			return err
		} else if err != nil {
			return fmt.Errorf("after %d readings: %w", count, err)
		}
		for _, r := range batch[:n] {
			if r.Number != count {
				return fmt.Errorf("reading %d came in place of %d: has the file had another reader?", r.Number, count)
			}
			count++
			sum += r.Celsius
		}
	}
}

func openOnceThere(path string, patience time.Duration) (*ringq.File[reading], error) {
	for began := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		q, err := ringq.OpenFile[reading](path)
		if !errors.Is(err, fs.ErrNotExist) || time.Since(began) > patience {
			return q, err
		}
	}
}

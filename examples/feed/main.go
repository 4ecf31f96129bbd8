// Command feed averages the readings that C processes, c/producer.c, send through a file of
// messages. Either may start first, and a producer that is killed harms no other.
//
//	make lib
//	cc -I. examples/feed/c/producer.c build/lib/libringq.a -o build/producer
//	build/producer build/readings 500 cellar
//	build/producer build/readings 1000000 &
//	go run ./examples/feed build/readings
//	rm build/readings
//
// A producer closes the queue when it has sent its count, unless it is given a sensor's name.
package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"time"

	"github.com/ringq/ringq/pure"
)

// A reading is a number, then degrees Celsius, as c/producer.c has them, and then its sensor's name.
const nameOffset = 16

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

// average reads until the queue is closed, or no reading has come for as long as patience.
func average(out io.Writer, path string, patience time.Duration) error {
	m, err := openOnceThere(path, patience)
	if err != nil {
		return err
	}
	defer func() { _ = m.Release() }()

	count, sum := uint64(0), 0.0
	next := map[string]uint64{} // by sensor
	var reading []byte
	for {
		if reading, err = receive(m, reading[:0], patience); errors.Is(err, pure.ErrClosed) {
			_, err = fmt.Fprintf(out, "%d readings, mean %.1f C\n", count, sum/float64(max(count, 1)))
			return err
		} else if err != nil {
			return fmt.Errorf("after %d readings: %w", count, err)
		}
		if len(reading) < nameOffset {
			return fmt.Errorf("a message of %d bytes is no reading", len(reading))
		}
		number, sensor := binary.LittleEndian.Uint64(reading), string(reading[nameOffset:])
		if number != next[sensor] && number != 0 { // a producer that is started again begins at 0
			return fmt.Errorf("reading %d came in place of %d: has the file had another reader?", number, next[sensor])
		}
		next[sensor] = number + 1
		count++
		sum += math.Float64frombits(binary.LittleEndian.Uint64(reading[8:]))
	}
}

// receive tries first, as a timer costs more than a message does.
func receive(m *pure.Messages, buf []byte, patience time.Duration) ([]byte, error) {
	if message, err := m.TryDequeue(buf); !errors.Is(err, pure.ErrEmpty) {
		return message, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	return m.Dequeue(ctx, buf)
}

func openOnceThere(path string, patience time.Duration) (*pure.Messages, error) {
	for began := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		m, err := pure.OpenMessages(path)
		if !errors.Is(err, fs.ErrNotExist) || time.Since(began) > patience {
			return m, err
		}
	}
}

// Command linecount counts the newlines and bytes in every regular file under a directory, as
// "wc -lc" would, by sending each line through the C queues.
//
//	go run ./examples/linecount DIR
//
// One reader fans the lines out to workers through an FFQ, and the workers fan their counts in
// through an MPSC. DIR may be a symbolic link; links below it are not followed. A file that
// cannot be read is reported, the rest are still counted, and the exit status is 1.
package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/ringq/ringq"
)

const usage = "usage: linecount DIR\nCounts the newlines and bytes in every regular file under DIR.\n"

// batchSize spreads the cost of one call into C over many lines.
const batchSize = 256

// A piece is a line, or a part of a long one. It holds no pointers, so its bytes are copied into
// the C ring itself.
type piece struct {
	length uint8
	text   [127]byte
}

type counts struct{ newlines, bytes int64 }

func main() {
	os.Exit(run(os.Args[1:], os.Stdout, os.Stderr))
}

func run(args []string, stdout, stderr io.Writer) (status int) {
	if len(args) == 1 && (args[0] == "-h" || args[0] == "--help") {
		fmt.Fprint(stdout, usage)
		return 0
	}
	if len(args) != 1 || args[0] == "" || strings.HasPrefix(args[0], "-") {
		fmt.Fprint(stderr, usage)
		return 2
	}
	report := func(err error) {
		fmt.Fprintln(stderr, "linecount:", err)
		status = 1
	}
	if ringq.Backend != "c" {
		fmt.Fprintln(stderr, "linecount: this build has no C queues, so it uses their pure-Go twins")
	}
	total, err := countTree(args[0], report)
	if err == nil {
		_, err = fmt.Fprintf(stdout, "%d newlines, %d bytes\n", total.newlines, total.bytes)
	}
	if err != nil {
		report(err)
	}
	return status
}

// countTree calls report for each file or directory that it cannot read, and goes on.
func countTree(dir string, report func(error)) (total counts, err error) {
	if dir, err = filepath.EvalSymlinks(dir); err != nil {
		return total, err
	}
	workerCount := runtime.GOMAXPROCS(0)
	lines, err := ringq.NewFFQ[piece](16 * batchSize)
	if err != nil {
		return total, err
	}
	results, err := ringq.NewMPSC[counts](workerCount)
	if err != nil {
		return total, err
	}

	// With this context, a wait fails only on a closed queue.
	ctx := context.Background()
	var workers sync.WaitGroup
	for range workerCount {
		workers.Go(func() { must(results.Enqueue(ctx, countLines(ctx, lines))) })
	}
	s := sender{lines: lines, reader: bufio.NewReaderSize(nil, 64<<10)}
	s.sendTree(ctx, dir, report)
	lines.Close() // the workers drain what is left, and then stop
	workers.Wait()
	results.Close()

	for result := range results.All(ctx) {
		total.newlines += result.newlines
		total.bytes += result.bytes
	}
	return total, nil
}

// countLines is a worker. It sees nothing of the files but what comes out of the queue.
func countLines(ctx context.Context, lines ringq.Queue[piece]) (c counts) {
	batch := make([]piece, batchSize)
	for {
		n, err := lines.DequeueBatch(ctx, batch)
		if errors.Is(err, ringq.ErrClosed) {
			return c
		}
		must(err)
		for i := range n {
			text := batch[i].text[:batch[i].length]
			c.newlines += int64(bytes.Count(text, []byte{'\n'}))
			c.bytes += int64(len(text))
		}
	}
}

// A sender is the one producer of lines.
type sender struct {
	lines  ringq.Queue[piece]
	reader *bufio.Reader
	batch  []piece
}

func (s *sender) sendTree(ctx context.Context, dir string, report func(error)) {
	must(filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			err = s.sendFile(ctx, path)
		}
		if err != nil {
			report(err)
		}
		return nil
	}))
	s.flush(ctx)
}

func (s *sender) sendFile(ctx context.Context, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	s.reader.Reset(file)
	for {
		// A line longer than the reader's buffer comes in parts, so memory use has a bound.
		line, err := s.reader.ReadSlice('\n')
		s.sendLine(ctx, line)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
	}
}

func (s *sender) sendLine(ctx context.Context, line []byte) {
	for len(line) > 0 {
		var p piece
		p.length = uint8(copy(p.text[:], line))
		line = line[p.length:]
		if s.batch = append(s.batch, p); len(s.batch) == batchSize {
			s.flush(ctx)
		}
	}
}

func (s *sender) flush(ctx context.Context) {
	_, err := s.lines.EnqueueBatch(ctx, s.batch)
	must(err)
	s.batch = s.batch[:0]
}

// must marks the errors that only a bug could cause.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

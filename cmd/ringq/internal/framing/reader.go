package framing

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/ringq/ringq/cmd/ringq/internal/memory"
)

// A Reader splits a stream into messages. It holds no more of one than can be sent.
type Reader struct {
	in      *bufio.Reader
	style   Style
	maxSize int
	message []byte
	ended   bool // a terminal would give more after its end
}

// NewReader returns a Reader that refuses a message of more than maxSize bytes.
func NewReader(in io.Reader, style Style, maxSize int) *Reader {
	return &Reader{in: bufio.NewReaderSize(in, 1<<16), style: style, maxSize: maxSize}
}

// A ReadError is a failure of the stream itself.
type ReadError struct{ Err error }

func (e ReadError) Error() string { return e.Err.Error() }

// Next returns a message, which is valid until the next call, or io.EOF.
func (r *Reader) Next() ([]byte, error) {
	r.message = r.message[:0]
	if r.style == Length {
		return r.afterLength()
	}
	return r.beforeTerminator()
}

func (r *Reader) afterLength() (_ []byte, err error) {
	var length [lengthSize]byte
	if _, err := r.in.Peek(1); errors.Is(err, io.EOF) {
		return nil, io.EOF
	} else if err != nil {
		return nil, ReadError{err}
	}
	if err := r.readAll(length[:], "its length's"); err != nil {
		return nil, err
	}
	size := uint64(binary.BigEndian.Uint32(length[:]))
	if size > uint64(r.maxSize) {
		return nil, r.tooLong("its length is", size)
	}
	if r.message, err = memory.Grow(r.message, int(size)); err != nil {
		return nil, err
	}
	return r.message[:size], r.readAll(r.message[:size], "its")
}

func (r *Reader) readAll(into []byte, whose string) error {
	switch n, err := io.ReadFull(r.in, into); {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the input ends after %d of %s %d bytes", n, whose, len(into))
	case err != nil:
		return ReadError{err}
	}
	return nil
}

// mostMeasured is how much further a message that is too long is read, only to tell its length.
const mostMeasured = 64 << 20

func (r *Reader) beforeTerminator() ([]byte, error) {
	terminator := r.style.terminator()
	for size := 0; !r.ended; {
		part, err := r.in.ReadSlice(terminator)
		part = bytes.TrimSuffix(part, []byte{terminator})
		if size += len(part); size <= r.maxSize {
			grown, err := memory.Grow(r.message, len(part))
			if err != nil {
				return nil, err
			}
			r.message = append(grown, part...) //nolint:gocritic // grown is the message, with room
		}
		r.ended = errors.Is(err, io.EOF)
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
			if size-r.maxSize > mostMeasured {
				return nil, r.tooLong("it has at least", uint64(size))
			}
		case err != nil && !r.ended:
			return nil, ReadError{err}
		case size > r.maxSize:
			return nil, r.tooLong("it has", uint64(size))
		case size > 0 || !r.ended:
			return r.message, nil
		}
	}
	return nil, io.EOF
}

func (r *Reader) tooLong(lead string, size uint64) error {
	return fmt.Errorf("%s %d bytes, and the queue takes at most %d", lead, size, r.maxSize)
}

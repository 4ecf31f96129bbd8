package script

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

var (
	errTooLong = fmt.Errorf("the line is longer than %d bytes", MaxLine)
	errHasNUL  = errors.New("the line holds a NUL: save the script as UTF-8 or UTF-16 text")
)

// A lineReader reads lines however an editor saved them: UTF-8 or UTF-16, ended by LF, CRLF
// or CR. It never waits for a byte beyond the line that it returns, so that a person can type
// at it. The C twin is csrc/conformance/text.c.
type lineReader struct {
	text    *bufio.Reader
	line    []byte
	afterCR bool
}

// newLineReader finds the encoding. UTF-16 shows in a byte-order mark, or in the zero half of a
// first ASCII character. The mark itself stays in the text, where it counts as a space.
func newLineReader(r io.Reader) (*lineReader, error) {
	text := bufio.NewReader(r)
	start, err := text.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	decode := func(order binary.ByteOrder) *bufio.Reader {
		return bufio.NewReader(&utf16Reader{units: text, order: order})
	}
	switch {
	case len(start) < 2:
	case string(start) == "\xFF\xFE", start[0] != 0 && start[1] == 0:
		text = decode(binary.LittleEndian)
	case string(start) == "\xFE\xFF", start[0] == 0 && start[1] != 0:
		text = decode(binary.BigEndian)
	}
	return &lineReader{text: text}, nil
}

// next returns the next line without its ending, or io.EOF.
func (r *lineReader) next() (string, error) {
	r.line = r.line[:0]
	for {
		b, err := r.text.ReadByte()
		endsCRLF := r.afterCR && b == '\n'
		r.afterCR = b == '\r'
		switch {
		case errors.Is(err, io.EOF) && len(r.line) > 0:
			return string(r.line), nil
		case err != nil:
			return "", err
		case endsCRLF:
		case b == '\n' || b == '\r':
			return string(r.line), nil
		case b == 0:
			return "", errHasNUL
		case len(r.line) == MaxLine:
			return "", errTooLong
		default:
			r.line = append(r.line, b)
		}
	}
}

// A utf16Reader turns UTF-16 into UTF-8, a character at a time. Half of a surrogate pair, or of a
// unit, becomes U+FFFD.
type utf16Reader struct {
	units   *bufio.Reader
	order   binary.ByteOrder
	decoded []byte // and not yet read
	room    [utf8.UTFMax]byte
}

func (r *utf16Reader) Read(p []byte) (int, error) {
	if len(r.decoded) == 0 {
		c, size, err := r.peek()
		if size == 0 {
			return 0, err
		}
		_, _ = r.units.Discard(size) // which are buffered
		r.decoded = utf8.AppendRune(r.room[:0], c)
	}
	n := copy(p, r.decoded)
	r.decoded = r.decoded[n:]
	return n, nil
}

// peek returns the next character, and how many bytes it takes.
func (r *utf16Reader) peek() (c rune, size int, err error) {
	next, err := r.units.Peek(2)
	if err != nil {
		return utf8.RuneError, len(next), err
	}
	if c = rune(r.order.Uint16(next)); !utf16.IsSurrogate(c) {
		return c, 2, nil
	}
	if next, err = r.units.Peek(4); err == nil {
		if c = utf16.DecodeRune(c, rune(r.order.Uint16(next[2:]))); c != utf8.RuneError {
			return c, 4, nil
		}
	}
	return utf8.RuneError, 2, nil
}

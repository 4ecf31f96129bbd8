package script

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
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
	decode := func(order unicode.Endianness) *bufio.Reader {
		return bufio.NewReader(unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Reader(text))
	}
	switch {
	case len(start) < 2:
	case string(start) == "\xFF\xFE", start[0] != 0 && start[1] == 0:
		text = decode(unicode.LittleEndian)
	case string(start) == "\xFE\xFF", start[0] == 0 && start[1] != 0:
		text = decode(unicode.BigEndian)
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

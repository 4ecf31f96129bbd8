package framing

import (
	"encoding/binary"
	"io"
)

// mostCopied is the longest message that is joined with its frame, so that no kill parts the two. A
// longer one is written in place, as a pipe would take it in pieces anyway.
const mostCopied = 1 << 20

// A Writer frames messages. It holds nothing back between them.
type Writer struct {
	out   io.Writer
	style Style
	frame []byte
}

// NewWriter returns a Writer to out.
func NewWriter(out io.Writer, style Style) *Writer { return &Writer{out: out, style: style} }

// Write writes one message.
func (w *Writer) Write(message []byte) error {
	w.frame = w.frame[:0]
	if w.style == Length {
		w.frame = binary.BigEndian.AppendUint32(w.frame, uint32(len(message)))
	}
	if len(message) <= mostCopied {
		w.frame = append(w.frame, message...)
	} else {
		if err := w.flush(); err != nil {
			return err
		}
		if _, err := w.out.Write(message); err != nil {
			return err
		}
	}
	if w.style != Length {
		w.frame = append(w.frame, w.style.terminator())
	}
	return w.flush()
}

func (w *Writer) flush() (err error) {
	if len(w.frame) > 0 {
		_, err = w.out.Write(w.frame)
	}
	w.frame = w.frame[:0]
	return err
}

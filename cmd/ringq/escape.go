package main

import (
	"bufio"
	"strconv"
	"unicode/utf8"
)

// writeEscaped writes a message as one line that cannot control a terminal. A backslash, a character that
// does not print and a byte that is not UTF-8 come out as in a Go string.
func writeEscaped(out *bufio.Writer, message []byte) error {
	for len(message) > 0 {
		r, size := utf8.DecodeRune(message)
		if r != '\\' && r != utf8.RuneError && strconv.IsPrint(r) {
			_, _ = out.Write(message[:size]) // out keeps its first error
		} else {
			quoted := strconv.Quote(string(message[:size]))
			_, _ = out.WriteString(quoted[1 : len(quoted)-1])
		}
		message = message[size:]
	}
	return out.WriteByte('\n')
}

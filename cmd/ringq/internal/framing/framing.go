// Package framing marks where each message ends in a stream of bytes.
package framing

// Style is one way to do so.
type Style string

// The styles.
const (
	Lines  Style = "lines"  // an LF after each message
	NUL    Style = "nul"    // a zero byte after each
	Length Style = "length" // its length before each, in lengthSize bytes, big-endian
)

// Styles lists them all.
var Styles = []Style{Lines, NUL, Length}

const lengthSize = 4

// terminator is for the styles that have one.
func (s Style) terminator() byte {
	if s == NUL {
		return 0
	}
	return '\n'
}

// Noun is what a user calls one message of the stream.
func (s Style) Noun() string {
	if s == Lines {
		return "line"
	}
	return "message"
}

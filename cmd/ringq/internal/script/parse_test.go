package script

import (
	"errors"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const sample = `new seq 2
# a comment: café 🙂
enqueue 18446744073709551615
enqueue_batch 0 007

enqueue_batch
dequeue
dequeue_batch 3
len
dropped
close
`

var sampleLines = []Line{
	{Op{Verb: New, Kind: "seq", N: 2}, 1},
	{Op{Verb: Enqueue, Items: []uint64{math.MaxUint64}}, 3},
	{Op{Verb: EnqueueBatch, Items: []uint64{0, 7}}, 4},
	{Op{Verb: EnqueueBatch}, 6},
	{Op{Verb: Dequeue}, 7},
	{Op{Verb: DequeueBatch, N: 3}, 8},
	{Op{Verb: Len}, 9},
	{Op{Verb: Dropped}, 10},
	{Op{Verb: Close}, 11},
}

func parseAll(r io.Reader) (lines []Line, err error) {
	for line, err := range Parse(r) {
		if err != nil {
			return lines, err
		}
		lines = append(lines, line)
	}
	return lines, nil
}

func toUTF16(text string, bigEndian bool) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

func spellings() map[string]string {
	crlf := strings.ReplaceAll(sample, "\n", "\r\n")
	return map[string]string{
		"plain":             sample,
		"CRLF":              crlf,
		"CR":                strings.ReplaceAll(sample, "\n", "\r"),
		"no final newline":  strings.TrimSuffix(sample, "\n"),
		"UTF-8 BOM":         "\uFEFF" + sample,
		"joined files":      strings.ReplaceAll(sample, "\n", "\n\uFEFF"),
		"UTF-16 LE":         toUTF16("\uFEFF"+crlf, false),
		"UTF-16 BE":         toUTF16("\uFEFF"+crlf, true),
		"UTF-16 LE, no BOM": toUTF16(sample, false),
		"UTF-16 BE, no BOM": toUTF16(sample, true),
		"Latin-1 comment":   strings.ReplaceAll(sample, "é", "\xE9"),
		"upper case":        strings.ToUpper(sample),
		"tabs":              strings.ReplaceAll(sample, " ", "\t"),
		"no-break spaces":   strings.ReplaceAll(sample, " ", "\u00A0"),
		"extra spaces":      strings.NewReplacer(" ", "   ", "\n", " \t\n  ").Replace(sample),
		"trailing comments": strings.ReplaceAll(sample, "\n", "# 1 2\n"),
	}
}

func TestSpellingChangesNeitherOpsNorLineNumbers(t *testing.T) {
	for name, text := range spellings() {
		t.Run(name, func(t *testing.T) {
			whole := strings.NewReader(text)
			for _, r := range []io.Reader{whole, iotest.OneByteReader(strings.NewReader(text))} {
				lines, err := parseAll(r)
				require.NoError(t, err)
				assert.Equal(t, sampleLines, lines)
			}
		})
	}
}

func TestScriptWithoutOpsIsValid(t *testing.T) {
	for _, text := range []string{"", "\n", "#", "\uFEFF", "\xFF\xFE", " \r\n# new\n"} {
		lines, err := parseAll(strings.NewReader(text))
		assert.NoError(t, err, "%q", text)
		assert.Empty(t, lines, "%q", text)
	}
}

var badLines = map[string]string{
	"push 1":                       `the operation must be new, enqueue, force_enqueue, dequeue, enqueue_batch, dequeue_batch, len, dropped or close, not "push"`,
	"cloſe":                        `not "cloſe"`,
	"new":                          `expected "new KIND CAPACITY"`,
	"new seq 1 2":                  `expected "new KIND CAPACITY"`,
	"new ring 4":                   "the kind must be " + List(Kinds...) + `, not "ring"`,
	"new seq 0":                    `the capacity must be a whole number from 1 to 16777216, not "0"`,
	"new seq 16777217":             `from 1 to 16777216, not "16777217"`,
	"new seq 1,024":                `not "1,024"`,
	"enqueue":                      `expected "enqueue ITEM"`,
	"enqueue 1 2":                  `expected "enqueue ITEM"`,
	"enqueue -1":                   `an item must be a whole number from 0 to 18446744073709551615, not "-1"`,
	"enqueue 18446744073709551616": `not "18446744073709551616"`,
	"enqueue_batch 1 0x2":          `not "0x2"`,
	"force_enqueue":                `expected "force_enqueue ITEM"`,
	"dequeue 1":                    `expected "dequeue"`,
	"dequeue_batch":                `expected "dequeue_batch COUNT"`,
	"dequeue_batch 65537":          `the count must be a whole number from 0 to 65536`,
	"len\x00":                      `holds a NUL`,
}

func TestBadLineEndsTheScriptWithItsNumberAndCause(t *testing.T) {
	for bad, cause := range badLines {
		lines, err := parseAll(strings.NewReader("new seq 1\r\n\r\n" + bad + "\r\nlen\r\n"))
		assert.Len(t, lines, 1, bad)
		assert.ErrorContains(t, err, "line 3: ", bad)
		assert.ErrorContains(t, err, cause)
	}
}

func TestScriptMustStartWithNew(t *testing.T) {
	_, err := parseAll(strings.NewReader("# hello\nlen\n"))
	assert.EqualError(t, err, `line 2: there is no queue yet: start with "new KIND CAPACITY"`)
}

type endlessLine struct{ served int }

func (e *endlessLine) Read(p []byte) (int, error) {
	e.served += len(p)
	return copy(p, strings.Repeat("9", len(p))), nil
}

func TestOverLongLineIsRefusedWithoutReadingOn(t *testing.T) {
	longest := "new seq 1" + strings.Repeat(" ", MaxLine-len("new seq 1"))
	var endless endlessLine
	lines, err := parseAll(io.MultiReader(strings.NewReader(longest+"\r\n"), &endless))
	assert.Len(t, lines, 1)
	assert.EqualError(t, err, "line 2: the line is longer than 65536 bytes")
	assert.Less(t, endless.served, 2*MaxLine)
}

func TestReadErrorIsReportedAndCutsNoLineShort(t *testing.T) {
	broken := errors.New("disk on fire")
	for text, ops := range map[string]int{"": 0, "new seq 1\nenqueue 12": 1} {
		lines, err := parseAll(io.MultiReader(strings.NewReader(text), iotest.ErrReader(broken)))
		assert.Len(t, lines, ops)
		assert.ErrorIs(t, err, broken)
	}
}

// FuzzParse holds that any input ends in ops within the limits or in a numbered error, that it
// reads the same a byte at a time, and that each op survives being written and read again.
func FuzzParse(f *testing.F) {
	for _, text := range spellings() {
		f.Add(text)
	}
	for bad := range badLines {
		f.Add("new lfq 3\n" + bad)
	}
	f.Fuzz(func(t *testing.T, text string) {
		lines, err := parseAll(strings.NewReader(text))
		if err != nil {
			require.Regexp(t, `^line [1-9]\d*: .+$`, err.Error())
		}
		trickled, trickledErr := parseAll(iotest.OneByteReader(strings.NewReader(text)))
		require.Equal(t, lines, trickled)
		require.Equal(t, err, trickledErr)

		for i, line := range lines {
			require.True(t, i > 0 || line.Verb == New)
			require.True(t, line.N >= 0 && line.N <= MaxCapacity)
			again, err := parseAll(strings.NewReader("new seq 1\n" + line.String()))
			require.NoError(t, err)
			require.Equal(t, line.Op, again[1].Op)
		}
	})
}

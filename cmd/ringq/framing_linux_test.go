package main

import (
	"encoding/binary"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func withLength(message string) string {
	return string(binary.BigEndian.AppendUint32(nil, uint32(len(message)))) + message
}

func TestEachFramingCarriesItsMessagesBothWays(t *testing.T) {
	long := strings.Repeat("x", 1<<20+1)
	for style, c := range map[string]struct {
		frame    func(string) string
		messages []string
	}{
		"lines":  {func(m string) string { return m + "\n" }, []string{"\x00\xff", "", long, "z"}},
		"nul":    {func(m string) string { return m + "\x00" }, []string{"a\nb\n", "", long, "z"}},
		"length": {withLength, []string{"\x00\n\xff\r\n", "", long, ""}},
	} {
		var stream string
		for _, message := range c.messages {
			stream += c.frame(message)
		}
		path := created(t, "--capacity 4000000")
		args := " --framing " + style + " " + path
		succeed(t, "send"+args, stream)
		assert.True(t, stream == succeed(t, "peek"+args, ""), style)
		assert.True(t, stream == succeed(t, "recv --drain"+args, ""), style)

		succeed(t, "send"+args, stream)
		m := opened(t, path)
		for _, want := range c.messages {
			got, err := m.TryDequeue(nil)
			require.NoError(t, err)
			assert.True(t, want == string(got), "%s: %.20q", style, got)
		}
		assert.Zero(t, m.Len())
	}
}

func TestSendSendsNoPartOfABadFrame(t *testing.T) {
	for rest, cause := range map[string]string{
		"\x00\x00":              "the input ends after 2 of its length's 4 bytes",
		withLength("four")[:4]:  "the input ends after 0 of its 4 bytes",
		withLength("four")[:7]:  "the input ends after 3 of its 4 bytes",
		"\x00\x00\x00\x81":      "its length is 129 bytes, and the queue takes at most 128",
		"\xff\xff\xff\xff text": "its length is 4294967295 bytes, and the queue takes at most 128",
	} {
		path := created(t, "--capacity 256")
		in := iotest.OneByteReader(strings.NewReader(withLength("a") + rest))
		assertRefused(t, invoke(app{stdin: in}, "send --framing length "+path), "message 2: "+cause+"; sent 1 message\n")
		assert.Equal(t, "a\n", drained(t, path))
	}
}

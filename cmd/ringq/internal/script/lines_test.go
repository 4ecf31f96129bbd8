package script

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
)

func TestUTF16IsDecodedWhateverItsDamage(t *testing.T) {
	for littleEndian, want := range map[string]string{
		"a\x00\xE9\x00\xAC\x20":      "aé€",
		"a\x00\x3D\xD8\x00\xDEb\x00": "a\U0001F600b",
		"a\x00\x3D\xD8b\x00":         "a\uFFFDb",
		"a\x00\x00\xDEb\x00":         "a\uFFFDb",
		"a\x00\x3D\xD8\n\x00b\x00":   "a\uFFFD",
		"a\x00\x3D\xD8":              "a\uFFFD",
		"a\x00b":                     "a\uFFFD",
	} {
		lines, err := newLineReader(iotest.OneByteReader(strings.NewReader(littleEndian)))
		require.NoError(t, err)
		got, err := lines.next()
		require.NoError(t, err)
		require.Equal(t, want, got, "%q", littleEndian)
	}
}

func TestAUTF16LineNeedsNoByteBeyondIt(t *testing.T) {
	lines, err := newLineReader(io.MultiReader(strings.NewReader("a\x00\n\x00"), iotest.ErrReader(io.ErrNoProgress)))
	require.NoError(t, err)
	got, err := lines.next()
	require.NoError(t, err)
	require.Equal(t, "a", got)
	_, err = lines.next()
	require.ErrorIs(t, err, io.ErrNoProgress)
}

package queuetest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// NewPath names a file that does not exist yet, in a directory of its own.
func NewPath(t testing.TB) string { return filepath.Join(t.TempDir(), "queue") }

// ReadFile returns a file's content.
func ReadFile(t testing.TB, path string) []byte {
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return content
}

// WriteFile makes a file. If the content is a queue's, it is one whose peers have all died.
func WriteFile(t testing.TB, content []byte) (path string) {
	path = NewPath(t)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

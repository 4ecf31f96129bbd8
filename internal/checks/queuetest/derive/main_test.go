package main

import (
	"io/fs"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDerivedFilesAreUpToDate(t *testing.T) {
	root := os.DirFS("../../../..")
	files, err := derive(root)
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for name, want := range files {
		got, err := fs.ReadFile(root, name)
		require.NoError(t, err)
		assert.Equal(t, string(want), string(got), "%s is stale: run go generate in the module's root", name)
	}
}

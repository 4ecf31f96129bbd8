package qfile

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestADraftLeavesOnlyWhatItPublishesAndReplacesNothing(t *testing.T) {
	if err := checkSystem(); err != nil {
		t.Skip(err)
	}
	for _, newDraft := range []func(string) (*Draft, error){NewDraft, NewNamedDraft} {
		dir := t.TempDir()
		path := filepath.Join(dir, "queue")
		names := func() []string {
			found, err := filepath.Glob(filepath.Join(dir, "*"))
			require.NoError(t, err)
			return found
		}
		publish := func(content string) error {
			before := len(names())
			d, err := newDraft(path)
			require.NoError(t, err)
			defer d.Discard()
			require.NoError(t, d.Fill(len(content), func(block []byte) { copy(block, content) }))
			require.Equal(t, d.IsNamed, len(names()) > before)
			return d.Publish(path)
		}
		require.NoError(t, publish("first"))
		require.ErrorIs(t, publish("second"), fs.ErrExist)
		require.Equal(t, []string{path}, names())
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, "first", string(content))
	}
}

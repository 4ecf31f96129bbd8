//go:build !cgo || !(amd64 || arm64)

package sharetest

import (
	"errors"
	"path/filepath"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

func TestSharingIsUnsupportedWithoutTheCBackend(t *testing.T) {
	requireUnsupported := func(_ any, err error) {
		t.Helper()
		require.ErrorIs(t, err, errors.ErrUnsupported)
		require.ErrorContains(t, err, "needs cgo on amd64 or arm64")
	}
	require.Equal(t, "go", ringq.Backend)
	for _, kind := range kinds.All {
		q, err := bykind.Numbers.C(kind, 2)
		require.NoError(t, err)
		p, _, err := q.(interface {
			Export() (unsafe.Pointer, func(), error)
		}).Export()
		requireUnsupported(p, err)
		require.NoError(t, q.TryEnqueue(1))
	}
	requireUnsupported(ringq.Import[uint64](unsafe.Pointer(new(uint64))))
	requireUnsupported(ringq.OpenFile[[3]uint16]("testdata/format1/seq.ringq"))

	path := filepath.Join(t.TempDir(), "queue")
	requireUnsupported(ringq.CreateFile[uint64](path, ringq.KindSeq, 2))
	require.NoFileExists(t, path)
}

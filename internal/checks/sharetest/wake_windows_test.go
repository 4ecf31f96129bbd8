//go:build cgo && (amd64 || arm64)

package sharetest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
)

// Two Go values on one block wake each other only through C's sleep, as Go and a C thread do.
func TestAnImportedQueueAndItsExporterWakeEachOther(t *testing.T) {
	const items, longerThanANap = 1000, 40 * time.Millisecond
	q, err := ringq.NewSeq[int64](1)
	require.NoError(t, err)
	p, release, err := q.Export()
	require.NoError(t, err)
	defer release()
	imported, err := ringq.Import[int64](p)
	require.NoError(t, err)

	done := make(chan struct{})
	go func() {
		defer close(done)
		defer imported.Close()
		for n := range int64(items) {
			if n%(items/4) == 0 {
				time.Sleep(longerThanANap)
			}
			assert.NoError(t, imported.Enqueue(t.Context(), n))
		}
	}()
	var next int64
	for n := range q.All(t.Context()) {
		assert.Equal(t, next, n)
		if next++; next%(items/5) == 0 {
			time.Sleep(longerThanANap)
		}
	}
	<-done
	assert.EqualValues(t, items, next)
}

package contract

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

// faulty has a fault in TryEnqueue.
type faulty struct {
	ringq.Queue[uint64]
	fault func(q ringq.Queue[uint64], item uint64) error
}

func (q faulty) TryEnqueue(item uint64) error {
	return q.fault(q.Queue, item)
}

func TestCompareAndTrafficNoticeFaults(t *testing.T) {
	for name, fault := range map[string]func(ringq.Queue[uint64], uint64) error{
		"loses":   func(ringq.Queue[uint64], uint64) error { return nil },
		"doubles": func(q ringq.Queue[uint64], item uint64) error { _ = q.TryEnqueue(item); return q.TryEnqueue(item) },
		"damages": func(q ringq.Queue[uint64], item uint64) error { return q.TryEnqueue(item - 1) },
	} {
		broken := qt.Numbers.Subjects(name, func(kind qt.Kind, capacity int) (ringq.Queue[uint64], error) {
			q, err := bykind.Numbers.Pure(kind, capacity)
			require.NoError(t, err)
			return faulty{q, fault}, nil
		})[0]
		assert.Error(t, qt.Compare(4, []qt.Step{{Call: qt.TryEnqueue, Items: []uint64{7}}, {Call: qt.TryDequeue, Items: []uint64{0}}}, broken), name)
		_, err := qt.Traffic{Producers: 1, Consumers: 1, Items: 1000}.Run(broken.Make(t, 2000))
		assert.Error(t, err, name)
	}
}

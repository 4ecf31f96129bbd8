package verify

import "github.com/ringq/ringq/pure"

// A model is a plain slice that gives the answers which every queue owes a single thread.
type model struct {
	items      []uint64
	capacity   int
	overwrites bool
	closed     bool
	drops      uint64
}

func (m *model) TryEnqueue(item uint64) error {
	switch {
	case m.closed:
		return pure.ErrClosed
	case len(m.items) < m.capacity:
	case m.overwrites:
		m.items = m.items[1:]
		m.drops++
	default:
		return pure.ErrFull
	}
	m.items = append(m.items, item)
	return nil
}

func (m *model) ForceEnqueue(item uint64) (evicted uint64, ok bool, err error) {
	if ok = !m.closed && len(m.items) == m.capacity; ok {
		evicted, m.items = m.items[0], m.items[1:]
	}
	return evicted, ok, m.TryEnqueue(item)
}

func (m *model) TryDequeue() (uint64, error) {
	switch {
	case len(m.items) > 0:
		item := m.items[0]
		m.items = m.items[1:]
		return item, nil
	case m.closed:
		return 0, pure.ErrClosed
	default:
		return 0, pure.ErrEmpty
	}
}

func (m *model) TryEnqueueBatch(items []uint64) (int, error) {
	return repeat(len(items), func(i int) error { return m.TryEnqueue(items[i]) })
}

func (m *model) TryDequeueBatch(into []uint64) (int, error) {
	return repeat(len(into), func(i int) (err error) {
		into[i], err = m.TryDequeue()
		return err
	})
}

// repeat makes a batch of single calls, which fails only if the first does.
func repeat(n int, call func(i int) error) (int, error) {
	for i := range n {
		if err := call(i); err != nil && i == 0 {
			return 0, err
		} else if err != nil {
			return i, nil
		}
	}
	return n, nil
}

func (m *model) Close()          { m.closed = true }
func (m *model) Len() int        { return len(m.items) }
func (m *model) Dropped() uint64 { return m.drops }

package core

// Handle is what a public queue type holds of its [Queue]. As the type embeds it, [Find] can reach
// the queue from an interface value, and users cannot.
type Handle[T any] struct{ queue *Queue[T] }

// NewHandle returns the handle for owner, a pointer to the public type, to embed.
func NewHandle[T any](q *Queue[T], owner any) Handle[T] {
	q.owner = owner
	return Handle[T]{q}
}

// Of returns a handle's queue.
func Of[T any](h Handle[T]) *Queue[T] { return h.queue }

func (h Handle[T]) coreQueue() *Queue[T] { return h.queue } //nolint:unused // by Find

// Find returns the queue inside one of our public types. It returns nil for a user's type, also one
// that embeds ours, as that may have methods of its own which must not be bypassed.
func Find[T any](public any) *Queue[T] {
	if h, ok := public.(interface{ coreQueue() *Queue[T] }); ok && h.coreQueue().owner == public {
		return h.coreQueue()
	}
	return nil
}

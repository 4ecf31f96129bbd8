//go:build ringq_explore

package pure

import (
	"testing"

	"github.com/ringq/ringq/internal/checks/explore/trial"
)

func TestExploreTries(t *testing.T) {
	const stream = "TryEnqueue TryEnqueue TryEnqueue | TryDequeue TryDequeue TryDequeue"
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "one slot", Capacity: 1, Script: stream, AfterLoads: true},
		{Name: "two slots", Capacity: 2, Held: 1, Script: stream, AfterLoads: true},
		{Name: "three slots", Capacity: 3, Held: 3, Script: stream},
		{Name: "across 2 to the 63", Capacity: 3, Held: 2, Script: stream, Crossing: 1 << 63},
		{Name: "fan-in", Capacity: 1, Script: "TryEnqueue TryEnqueue | TryEnqueue | TryDequeue TryDequeue"},
		{Name: "fan-out", Capacity: 2, Held: 2, Script: "TryEnqueue TryEnqueue | TryDequeue TryDequeue | TryDequeue"},
		{Name: "three producers", Capacity: 2, Held: 1, Script: "TryEnqueue | TryEnqueue | TryEnqueue | TryDequeue TryDequeue"},
		{Name: "two on each side", Capacity: 2, Held: 1, Script: "TryEnqueue TryEnqueue | TryEnqueue TryEnqueue | TryDequeue | TryDequeue"},
		{Name: "length", Capacity: 2, Held: 1, Script: "TryEnqueue TryEnqueue | TryDequeue TryDequeue | Len"},
	}...)
}

func TestExploreBatches(t *testing.T) {
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "stream", Capacity: 3, Held: 2, Script: "TryEnqueueBatch TryEnqueueBatch | TryDequeueBatch TryDequeueBatch", AfterLoads: true},
		{Name: "fan-in", Capacity: 3, Script: "TryEnqueueBatch | TryEnqueueBatch | TryDequeueBatch"},
		{Name: "fan-out", Capacity: 3, Held: 3, Script: "TryEnqueueBatch | TryDequeueBatch | TryDequeue"},
		{Name: "longer than the ring", Capacity: 2, Batch: 3, Script: "EnqueueBatch | DequeueBatch DequeueBatch"},
	}...)
}

func TestExploreForce(t *testing.T) {
	scenarios := []trial.Scenario{
		{Name: "one slot", Capacity: 1, Held: 1, Script: "ForceEnqueue ForceEnqueue | TryDequeue TryDequeue", AfterLoads: true},
		{Name: "two producers", Capacity: 2, Held: 1, Script: "ForceEnqueue ForceEnqueue | ForceEnqueue | TryDequeue"},
		{Name: "beside tries", Capacity: 2, Held: 2, Script: "ForceEnqueue | TryEnqueue | TryDequeueBatch TryDequeue"},
		{Name: "Close", Capacity: 1, Held: 1, Script: "ForceEnqueue | Close TryDequeue TryDequeue"},
		{Name: "Close and a batch", Capacity: 2, Held: 2, Script: "ForceEnqueue ForceEnqueue | Close | TryDequeueBatch TryDequeueBatch"},
		{Name: "a waiting consumer", Capacity: 1, Held: 1, Script: "ForceEnqueue ForceEnqueue | Dequeue Dequeue"},
		{Name: "a waiting producer", Capacity: 1, Held: 1, Script: "ForceEnqueue | Enqueue | TryDequeue"},
		{Name: "a selector", Capacity: 1, Held: 1, Script: "ForceEnqueue | Readable Readable"},
	}
	for i := range scenarios {
		scenarios[i].Only = "Seq"
	}
	trial.Run(t, exploredKinds, scenarios...)
}

func TestExploreWaits(t *testing.T) {
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "one item", Capacity: 1, Script: "Enqueue | Dequeue"},
		{Name: "one place", Capacity: 1, Held: 1, Script: "Enqueue | Dequeue"},
		{Name: "taking turns", Capacity: 1, Script: "Enqueue Enqueue Enqueue | Dequeue Dequeue Dequeue"},
		{Name: "two consumers", Capacity: 2, Script: "TryEnqueue TryEnqueue | Dequeue | Dequeue"},
		{Name: "two producers", Capacity: 2, Held: 2, Script: "Enqueue | Enqueue | TryDequeue TryDequeue"},
		{Name: "a batch wakes three consumers", Capacity: 3, Batch: 3, Script: "Dequeue | Dequeue | Dequeue | AwaitIdle TryEnqueueBatch"},
		{Name: "a batch wakes two producers", Capacity: 2, Held: 2, Script: "Enqueue | Enqueue | TryDequeueBatch"},
		{Name: "a try takes the item of a sleeper", Capacity: 1, Script: "Enqueue Enqueue | Dequeue | TryDequeue"},
		{Name: "two on each side", Capacity: 1, Script: "Enqueue | Enqueue | Dequeue | Dequeue"},
		{Name: "past a skipped cell", Capacity: 2, Held: 2, Script: "Enqueue Enqueue | TryDequeue | Dequeue Dequeue", Where: skips},
		{Name: "a consumer lingers", Capacity: 2, EarlierWaits: 16, Script: "TryEnqueueBatch TryEnqueue | DequeueBatch Dequeue"},
		{Name: "a producer lingers", Capacity: 2, Held: 2, EarlierWaits: 16, Script: "Enqueue | TryDequeueBatch", Only: "Seq MPSC"},
	}...)
}

// These begin with a spare waiter, which a goroutine may take while another has yet to leave it.
func TestExploreSpares(t *testing.T) {
	scenarios := []trial.Scenario{
		{Name: "a consumer", Capacity: 1, Script: "Enqueue Enqueue | Dequeue Dequeue"},
		{Name: "a producer", Capacity: 1, Held: 1, Script: "Enqueue Enqueue | Dequeue Dequeue"},
		{Name: "a rival consumer", Capacity: 1, Script: "TryEnqueue TryEnqueue | Dequeue | Dequeue"},
		{Name: "a rival producer", Capacity: 1, Held: 1, Script: "Enqueue | Enqueue | TryDequeue TryDequeue"},
		{Name: "two hand off", Capacity: 2, Script: "TryEnqueue | TryEnqueue TryEnqueue | Dequeue Dequeue"},
		{Name: "after a batch", Capacity: 2, Script: "TryEnqueue TryEnqueue | DequeueBatch Dequeue"},
		{Name: "Close", Capacity: 1, Script: "Dequeue | TryEnqueue | Close"},
		{Name: "a cancelled consumer", Capacity: 1, Script: "Cancellable Dequeue | TryEnqueue | Cancel"},
		{Name: "a cancelled producer", Capacity: 1, Held: 1, Script: "Cancellable Enqueue | TryDequeue | Cancel"},
	}
	for i := range scenarios {
		scenarios[i].EarlierWaits = 1
	}
	trial.Run(t, exploredKinds, scenarios...)
}

// Every history is checked for calls that pass a sleeper. These give them the chance.
func TestExploreOrder(t *testing.T) {
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "consumers", Capacity: 2, Script: "Dequeue | Dequeue | TryEnqueueBatch"},
		{Name: "producers", Capacity: 2, Held: 2, Script: "Enqueue | Enqueue | TryDequeueBatch"},
		{Name: "batches of consumers", Capacity: 2, Batch: 1, Script: "DequeueBatch | DequeueBatch | TryEnqueueBatch TryEnqueueBatch"},
		{Name: "a pool", Capacity: 1, Held: 1, Script: "Dequeue Enqueue Dequeue | Dequeue Enqueue"},
	}...)
}

func TestExploreGather(t *testing.T) {
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "more than the ring holds", Capacity: 1, Batch: 3, Script: "Enqueue Enqueue Enqueue | Gather"},
		{Name: "two producers", Capacity: 2, Script: "TryEnqueue | TryEnqueue | Gather"},
		{Name: "the time is up", Capacity: 2, Script: "TryEnqueue TryEnqueue | Cancellable Gather | Cancel"},
		{Name: "Close", Capacity: 2, Script: "TryEnqueue | Gather | Close"},
	}...)
}

func TestExploreClose(t *testing.T) {
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "tries", Capacity: 1, Script: "TryEnqueue TryEnqueue | TryDequeue TryDequeue | Close"},
		{Name: "then a dequeue", Capacity: 1, Held: 1, Script: "TryEnqueue | Close TryDequeue TryDequeue"},
		{Name: "two producers", Capacity: 1, Script: "TryEnqueue | TryEnqueue | Close TryDequeue TryDequeue"},
		{Name: "a batch", Capacity: 2, Held: 1, Script: "EnqueueBatch | All | Close"},
		{Name: "after a skipped cell", Capacity: 2, Held: 2, Script: "TryEnqueue Close | TryDequeue | All", Where: skips},
		{Name: "twice, beside an enqueue", Capacity: 2, Script: "TryEnqueue TryEnqueue | Close TryDequeue | Close"},
		{Name: "twice", Capacity: 1, Script: "Dequeue | Close TryEnqueue | Close"},
		{Name: "three consumers", Capacity: 1, Script: "Dequeue | Dequeue | Dequeue | Close"},
		{Name: "three producers", Capacity: 1, Held: 1, Script: "Enqueue | Enqueue | Enqueue | Close"},
		{Name: "the last item", Capacity: 1, Script: "Enqueue Close | Dequeue | Dequeue"},
	}...)
}

func TestExploreCancel(t *testing.T) {
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "a consumer", Capacity: 1, Script: "Cancellable Dequeue | Enqueue | Cancel"},
		{Name: "a batch", Capacity: 1, Script: "Cancellable EnqueueBatch | TryDequeue | Cancel"},
		{Name: "All", Capacity: 2, Script: "Cancellable All | Enqueue Cancel Enqueue"},
		{Name: "one of two consumers", Capacity: 1, Script: "Cancellable Dequeue | Dequeue | TryEnqueue Cancel"},
		{Name: "one of two producers", Capacity: 1, Held: 1, Script: "Cancellable Enqueue | Enqueue | TryDequeue Cancel"},
	}...)
}

func TestExploreSelect(t *testing.T) {
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "both sides", Capacity: 1, Script: "Writable Writable | Readable Readable"},
		{Name: "two consumers", Capacity: 2, Script: "TryEnqueue TryEnqueue | Readable | Readable"},
		{Name: "two producers", Capacity: 2, Held: 2, Script: "Writable | Writable | TryDequeue TryDequeue"},
		{Name: "two wakers", Capacity: 2, Script: "TryEnqueue | TryEnqueue | Readable Readable"},
		{Name: "beside a sleeper", Capacity: 2, Script: "TryEnqueueBatch | Readable | Dequeue"},
		{Name: "before a sleeper", Capacity: 1, Script: "Readable | AwaitIdle Dequeue | AwaitIdle Enqueue Enqueue"},
		{Name: "it has left", Capacity: 1, Held: 1, Script: "LeaveWritable Enqueue | TryDequeue"},
		{Name: "it has left, and the sleeper too", Capacity: 1, Held: 1, Script: "LeaveWritable Cancellable Enqueue Enqueue | TryDequeue Cancel"},
		{Name: "Close", Capacity: 1, Script: "Readable | Readable | Close"},
		{Name: "Close beside the last place", Capacity: 1, Script: "TryEnqueue | Close | AwaitWritable"},
	}...)
}

func TestExploreInPlace(t *testing.T) {
	const (
		produce = "EnqueueInPlace EnqueueInPlace EnqueueInPlace "
		consume = "DequeuePrepare DequeueCommit "
	)
	trial.Run(t, exploredKinds, []trial.Scenario{
		{Name: "one slot", Only: "Overwrite", Capacity: 1, Script: produce + "|" + consume + consume, AfterLoads: true},
		{Name: "every node in use", Only: "Overwrite", Capacity: 2, Held: 2,
			Script: produce + "TryEnqueue TryEnqueueBatch | DequeuePrepare TryDequeue DequeueCommit"},
		{Name: "Close", Only: "Overwrite", Capacity: 1, Script: produce + "|" + consume + "| Close"},
		{Name: "both sides wait", Only: "SPSC", Capacity: 1, Script: produce + "| DequeueInPlace DequeueInPlace Dequeue"},
		{Name: "beside copying calls", Only: "SPSC", Capacity: 2, Script: "Enqueue TryEnqueueBatch | DequeueInPlace Dequeue"},
		{Name: "a peek and Close", Only: "SPSC", Capacity: 1, Script: "EnqueueInPlace EnqueueInPlace | DequeueInPlace | Close"},
	}...)
}

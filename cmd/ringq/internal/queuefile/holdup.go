package queuefile

import (
	"fmt"
	"slices"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/internal/qfile"
)

// HoldUp is a live producer's reservation that stays open. The consumer of Messages cannot pass it.
type HoldUp struct {
	PID    int    // of the producer, or 0 if this user cannot see it
	Behind uint64 // how many messages wait behind it
}

// liveReservations leaves out those of dead producers, which the consumer passes.
func (f *file) liveReservations(all []block.Reservation) []block.Reservation {
	return slices.DeleteFunc(slices.Clone(all), func(r block.Reservation) bool {
		locks, err := qfile.Locks(int(f.os.Fd()), qfile.ByteRange{Start: r.Peer, End: r.Peer + 1})
		return err == nil && !slices.ContainsFunc(locks, func(lock qfile.ByteRange) bool { return lock != repairLock })
	})
}

// holdUp describes a reservation that r has.
func (f *file) holdUp(r Report, open block.Reservation) *HoldUp {
	h := &HoldUp{Behind: r.Len - r.Reservations[slices.IndexFunc(r.Reservations, open.Is)].Ahead}
	if i := slices.IndexFunc(r.Peers.PIDs, func(pid int) bool { return f.isLockedBy(pid, open.Peer) }); i >= 0 {
		h.PID = r.Peers.PIDs[i]
	}
	return h
}

// Producer names the process.
func (h HoldUp) Producer() string {
	if h.PID == 0 {
		return "a process that this user cannot see"
	}
	return fmt.Sprint("pid ", h.PID)
}

package queuefile

import (
	"os"
	"slices"
	"strings"
	"time"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
)

// Verdict is whether a queue is wedged.
type Verdict int

// The verdicts.
const (
	Sound Verdict = iota
	Wedged
	CannotTell
)

// Report is what can be seen of a queue file.
type Report struct {
	block.Shape
	Version uint32
	block.Contents
	Peers   Peers
	HoldUp  *HoldUp // or nil
	Verdict Verdict
	Reason  string
}

// Inspect reads a queue file, and neither writes nor locks it. If it finds a fault or an open
// reservation, it watches for as long as patience whether that goes away.
func Inspect(path string, patience time.Duration) (r Report, err error) {
	f, err := open(path, os.O_RDONLY)
	if err != nil {
		return r, err
	}
	defer f.release()
	err = reading(func() error {
		r, err = f.inspect(patience)
		return err
	})
	return r, err
}

// inspect counts the peers between two looks. If both show the same unfinished call, and there was
// no peer in between, then whoever began that call has gone.
func (f *file) inspect(patience time.Duration) (r Report, err error) {
	const looks = 20
	r = Report{Shape: f.Shape, Version: f.Version, Contents: f.Survey()}
	lasting, reserved := r.Faults, f.liveReservations(r.Reservations)
	isWatching := func() bool { return len(lasting) > 0 || len(reserved) > 0 }
	lookAgain := func() {
		r.Contents = f.Survey()
		lasting = slices.DeleteFunc(lasting, func(fault block.Fault) bool { return !slices.Contains(r.Faults, fault) })
		reserved = slices.DeleteFunc(reserved, func(o block.Reservation) bool { return !slices.ContainsFunc(r.Reservations, o.Is) })
	}
	for end := time.Now().Add(patience); isWatching() && time.Now().Before(end); lookAgain() {
		time.Sleep(patience / looks)
	}
	if r.Peers, err = f.peers(); err != nil {
		return r, err
	}
	if isWatching() {
		lookAgain()
	}
	if reserved = f.liveReservations(reserved); len(reserved) > 0 {
		r.HoldUp = f.holdUp(r, reserved[0])
	}
	r.Faults = lasting
	r.Verdict, r.Reason = r.judge()
	return r, nil
}

func (r Report) judge() (Verdict, string) {
	var damage, calls []string
	for _, fault := range r.Faults {
		if fault.IsDamage {
			damage = append(damage, fault.What)
		} else {
			calls = append(calls, fault.What)
		}
	}
	switch {
	case len(damage) > 0:
		return Wedged, "the file is damaged: " + strings.Join(damage, "; ")
	case len(calls) > 0 && r.Peers.Count == 0:
		return Wedged, "a peer died in a call: " + strings.Join(calls, "; ")
	case len(calls) > 0:
		return CannotTell, strings.Join(calls, "; ") +
			". It may be dead, or a live peer that is held up: end the peers and inspect again"
	case r.HoldUp != nil:
		return Sound, "the queue is held up: " + r.HoldUp.Producer() +
			" has reserved room for a message, and the consumer cannot pass that until it is finished or the process ends"
	case r.Kind == block.Messages && r.Unfinished > 0:
		return Sound, "a message is unfinished; the consumer waits for a live producer's, and passes a dead one's"
	}
	return Sound, ""
}

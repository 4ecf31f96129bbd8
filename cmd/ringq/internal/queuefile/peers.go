package queuefile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ringq/ringq/internal/qfile"
)

// repairLock is the bytes that a repair locks.
var repairLock = qfile.ByteRange{Start: qfile.FirstRepairByte, End: qfile.WholeFile.End}

// Peers is who has a file open.
//
// An opener by the library's calls holds a lock, which shows across users and containers. Any other
// holds none, and shows only by its mapping, to those who may read its /proc/PID/maps.
type Peers struct {
	Count         int
	PIDs          []int // of those whose mappings show
	Stopped       []int // those of PIDs that a signal or a debugger has stopped
	HasConsumer   bool  // of Messages
	BeingRepaired bool
}

func (p Peers) String() string {
	if len(p.PIDs) == 0 {
		return fmt.Sprint(p.Count)
	}
	return fmt.Sprintf("%d (%s)", p.Count, ListPIDs(p.PIDs))
}

// ListPIDs spells out one or more: "pid 7, 12".
func ListPIDs(pids []int) string {
	return "pid " + strings.ReplaceAll(strings.Trim(fmt.Sprint(pids), "[]"), " ", ", ")
}

func (f *file) peers() (Peers, error) {
	var p Peers
	locks, err := qfile.Locks(int(f.os.Fd()), qfile.WholeFile)
	if err != nil {
		return p, err
	}
	for _, lock := range locks {
		switch {
		case lock == repairLock:
			p.BeingRepaired = true
		case lock.Start == qfile.ConsumerByte:
			p.HasConsumer = true
		case lock.Start >= qfile.FirstGuestByte,
			lock.Start >= qfile.FirstNumberByte && lock.Start < qfile.FirstNumberByte+qfile.MostPeers:
			p.Count++
		}
	}
	mappers, err := f.mappers()
	if err != nil {
		return p, fmt.Errorf("cannot look for peers' mappings: %w", err)
	}
	p.Count = max(p.Count, len(mappers)) // an opener with a lock has a mapping too
	slices.Sort(mappers)
	p.PIDs = slices.Compact(mappers)
	p.Stopped = slices.DeleteFunc(slices.Clone(p.PIDs), func(pid int) bool { return !isStopped(pid) })
	return p, nil
}

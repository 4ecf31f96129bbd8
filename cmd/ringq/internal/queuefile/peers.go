package queuefile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ringq/ringq/internal/qfile"
)

// The bytes that the peers of Messages lock: messages.c.
const (
	consumerByte    = 0
	firstNumberByte = 1025
	mostNumbers     = 1023
)

// Peers is who has a file open.
//
// An opener by the library's calls holds a lock, which shows across users and containers. Any other
// holds none, and shows only by its mapping, to those who may read its /proc/PID/maps.
type Peers struct {
	Count         int
	PIDs          []int // of those whose mappings show
	HasConsumer   bool  // of Messages
	BeingRepaired bool
}

func (p Peers) String() string {
	if len(p.PIDs) == 0 {
		return fmt.Sprint(p.Count)
	}
	return fmt.Sprintf("%d (pid %s)", p.Count, strings.ReplaceAll(strings.Trim(fmt.Sprint(p.PIDs), "[]"), " ", ", "))
}

// A byteRange has the bytes from start up to, but not including, end.
type byteRange struct{ start, end int64 }

var wholeFile = byteRange{0, math.MaxInt64}

func (f *file) peers() (Peers, error) {
	var p Peers
	locks, err := f.locks()
	if err != nil {
		return p, fmt.Errorf("cannot look for peers' locks: %w", err)
	}
	for _, lock := range locks {
		switch {
		case lock == byteRange{qfile.FirstRepairByte, wholeFile.end}:
			p.BeingRepaired = true
		case lock.start == consumerByte:
			p.HasConsumer = true
		case lock.start >= qfile.FirstGuestByte, lock.start >= firstNumberByte && lock.start < firstNumberByte+mostNumbers:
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
	return p, nil
}

// locks lists others' locks. The system names any one in a range, so it then asks on each side.
func (f *file) locks() (locks []byteRange, err error) {
	for left := []byteRange{wholeFile}; len(left) > 0; left = left[1:] {
		r := left[0]
		if r.start >= r.end {
			continue
		}
		lock, isLocked, err := f.anyLockIn(r)
		if err != nil {
			return nil, err
		}
		if isLocked {
			locks = append(locks, lock)
			left = append(left, byteRange{r.start, lock.start}, byteRange{lock.end, r.end})
		}
	}
	return locks, nil
}

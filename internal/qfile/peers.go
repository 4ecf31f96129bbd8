package qfile

import (
	"fmt"
	"math"
)

// The bytes that openers lock: docs/format.md.
const (
	ConsumerByte      = 0
	FirstNumberByte   = 1025 // of those that show a peer's number as taken
	MostPeers         = 1023
	FirstRepairByte   = 1 // not 0, which tells its lock from a user's own
	FirstGuestByte    = 4096
	guestBytesForAPID = 1024
)

// ByteRange has the bytes from Start up to, but not including, End.
type ByteRange struct{ Start, End int64 }

// WholeFile is all the bytes that there can be.
var WholeFile = ByteRange{0, math.MaxInt64}

// Locks lists the other openers' locks on some bytes. The system names any one, so it then asks on each side of that.
func Locks(fd int, within ByteRange) (locks []ByteRange, err error) {
	for left := []ByteRange{within}; len(left) > 0; left = left[1:] {
		r := left[0]
		if r.Start >= r.End {
			continue
		}
		lock, isLocked, err := anyLockIn(fd, r)
		if err != nil {
			return nil, fmt.Errorf("cannot look for peers' locks: %w", err)
		}
		if isLocked {
			locks = append(locks, lock)
			left = append(left, ByteRange{r.Start, lock.Start}, ByteRange{lock.End, r.End})
		}
	}
	return locks, nil
}

// Peers is ringq_peers for a file of Messages.
func (f *File) Peers() (others int, hasConsumer bool, err error) {
	numbers, err := Locks(f.fd, ByteRange{FirstNumberByte, FirstNumberByte + MostPeers})
	if err != nil {
		return 0, false, err
	}
	consumers, err := Locks(f.fd, ByteRange{ConsumerByte, ConsumerByte + 1})
	return len(numbers), len(consumers) > 0, err
}

// Package qfile has a queue's block as Go sees it, and all that either Go package does with a queue
// file. It is the twin of csrc/core/file.c. docs/format.md describes the bytes.
package qfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"
	"unsafe"

	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
)

// What every block has.
const (
	Magic        = 0x0a0d71676e697289
	Align        = 128
	HeaderSize   = 512
	ClosedBit    = 1
	Step         = 2 // from one position to the next within a lap
	FenceDropped = 2 // a flag in ProducerFence
)

// KindMessages is the kind in the header of a queue of messages.
var KindMessages = uint32(kinds.Messages.ID)

// Layout is C's rq_layout.
type Layout struct{ Size, Mask, StateStride, ItemOffset, ItemStride uint64 }

// Header is C's struct ringq, less the fields that only C uses. A test holds its offsets to those in
// csrc/core/check.c.
type Header struct {
	Magic              uint64
	Version, Kind      uint32
	Capacity, ItemSize uint64
	Layout             Layout
	Closing            atomic.Uint32
	_                  [12]byte
	SeqLimit           atomic.Uint64
	_                  [32]byte

	Sleepers        [2]atomic.Uint32 // by side
	Wanted, LastGap atomic.Uint64
	Crowd           atomic.Uint32
	_               [100]byte

	Tail, HeadSeen, Ticket, Skipped, Dropped atomic.Uint64
	FullTail, FreeHead                       atomic.Uint32
	_                                        [16]byte
	ProducerFence                            atomic.Uint64
	_                                        [8]byte
	RoomEnd                                  atomic.Uint64
	_                                        [16]byte
	TailLimit                                atomic.Uint64
	_                                        [16]byte

	Head, Passed       atomic.Uint64
	FreeTail, Held     atomic.Uint32
	_                  [8]byte
	HeadIndex, Orphans atomic.Uint64
	_                  [24]byte
	ItemsEnd           atomic.Uint64
	_                  [16]byte
	HeadLimit          atomic.Uint64
	_                  [24]byte
}

var _ [HeaderSize]byte = [unsafe.Sizeof(Header{})]byte{}

// The errors that both packages give for a file.
var (
	errIrregular   = fmt.Errorf("ringq: not a regular file: %w", fs.ErrInvalid)
	ErrNotMessages = errors.New("ringq: the queue holds items of a fixed size, not messages")
	ErrCrowded     = fmt.Errorf("%w: it has 1023 peers already, or is being repaired", core.ErrBusy)
)

// HeaderOf is the header of a block.
func HeaderOf(block []byte) *Header { return (*Header)(unsafe.Pointer(&block[:HeaderSize][0])) }

// Allocate returns zeroed memory for a block, in Go's heap.
func Allocate(size int) []byte {
	memory := make([]byte, size)
	if uintptr(unsafe.Pointer(&memory[0]))%Align != 0 { // Go's allocator does align such sizes, but need not
		memory = make([]byte, size+Align)
	}
	return memory[-uintptr(unsafe.Pointer(&memory[0]))%Align:][:size]
}

// check is the part of rq_check_header that needs no algorithm, for a file of this size.
func (h *Header) check(size int64) string {
	latest := uint32(1)
	if int(h.Kind) == kinds.MPSC.ID {
		latest = 2
	}
	switch {
	case size >= 8 && h.Magic != Magic:
		return "not a ringq queue: the magic number is missing"
	case size < HeaderSize:
		return "the block is truncated: it is shorter than a queue's header"
	case h.Version == 0:
		return "the header is damaged: there is no format version 0"
	case h.Version > 2:
		return "the format version is newer than 2, which this ringq reads"
	case h.Kind != KindMessages && kinds.ByID(int(h.Kind)) == nil:
		return "unknown queue kind"
	case core.CheckCapacity(int(min(h.Capacity, 1<<30+1))) != nil:
		return "capacity must be from 1 to 2^30 (1073741824)"
	case h.Version > latest:
		return "the format version is newer than 1, which this ringq reads for this kind"
	case h.Layout.Size < HeaderSize:
		return BadSizes
	}
	return ""
}

// BadSizes is the cause for a header whose layout is not its kind's.
const BadSizes = "the header is damaged: its sizes do not fit its kind and capacity"

// OpenWithHeader opens a queue file with this access, and copies and checks its header. The layout
// depends on the kind, so that is left to checkKind.
func OpenWithHeader(path string, access int, checkKind func(*Header) error) (*os.File, *Header, error) {
	file, err := openAboveStandard(func() (*os.File, error) { return os.OpenFile(path, access|nonBlocking, 0) })
	if err != nil {
		return nil, nil, err
	}
	h, err := readHeader(file, checkKind)
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, h, nil
}

func readHeader(file *os.File, checkKind func(*Header) error) (*Header, error) {
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errIrregular
	case info.Size() == 0:
		return nil, errors.New("ringq: the file is empty")
	}
	bytes := Allocate(HeaderSize)
	if _, err := file.ReadAt(bytes, 0); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	h := HeaderOf(bytes)
	if problem := h.check(info.Size()); problem != "" {
		return nil, errors.New("ringq: " + problem)
	}
	if err := checkKind(h); err != nil {
		return nil, err
	}
	if h.Layout.Size > uint64(info.Size()) {
		return nil, errors.New("ringq: the block is truncated: it is shorter than its capacity needs")
	}
	return h, nil
}

// AtPath names the file that err is about, in place of any temporary name.
func AtPath(op, path string, err error) error {
	if err == nil {
		return nil
	}
	var pathErr *fs.PathError
	var linkErr *os.LinkError
	if errors.As(err, &pathErr) {
		err = pathErr.Err
	} else if errors.As(err, &linkErr) {
		err = linkErr.Err
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

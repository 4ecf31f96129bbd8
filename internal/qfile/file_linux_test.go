package qfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

// make cross sets the variable on 32-bit MIPS, and on ARM without LPAE.
func TestFilesAreRefusedJustWhereGoEmulatesAtomics(t *testing.T) {
	isEmulated := os.Getenv("RINGQ_TEST_EMULATED_ATOMICS") != ""
	o := Opener{
		CheckHeader: func(h *Header) (uint64, error) { return h.Layout.Size, nil },
		Join:        (*File).JoinAsGuest,
	}
	path := filepath.Join(t.TempDir(), "queue")
	created, createErr := o.Create(path, HeaderSize, func(block []byte) {
		h := HeaderOf(block)
		h.Magic, h.Version, h.Kind, h.Capacity, h.Layout.Size = Magic, 1, KindMessages, 1, HeaderSize
	})
	opened, openErr := o.Open(path)
	for _, err := range []error{createErr, openErr} {
		if isEmulated && !errors.Is(err, errors.ErrUnsupported) || !isEmulated && err != nil {
			t.Fatalf("with emulated atomics %v, the error is %v", isEmulated, err)
		}
	}
	if !isEmulated {
		created.Release()
		opened.Release()
	}
}

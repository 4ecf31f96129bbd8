//go:build linux

package messages_test

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

// logWithoutDescriptors is a child's role. It has ended well if it returns nil.
func logWithoutDescriptors(p qt.MessagePackage, path string) error {
	for fd := range 3 {
		_ = syscall.Close(fd)
	}
	_, err := p.Open(path)
	_, errOfNew := p.Create(path+".new", 256)
	for fd := range 3 {
		_, _ = syscall.Write(fd, []byte("a line for the log\n"))
	}
	return errors.Join(err, errOfNew)
}

func TestADaemonsLogNeverLandsInItsQueue(t *testing.T) {
	for i, p := range qt.MessagePackages {
		path := qt.NewPath(t)
		send(t, create(t, p, path, 256), "kept")
		require.NoError(t, child("daemon", i, 0, path).Run())
		requireHolds(t, open(t, p, path), pure.ErrEmpty, "kept")
		requireHolds(t, open(t, p, path+".new"), pure.ErrEmpty)
	}
}

// removeWithoutRights is likewise. Root may remove anything, so it becomes another user first.
func removeWithoutRights(p qt.MessagePackage, path string) error {
	const nobody = 65534
	if os.Geteuid() == 0 {
		if err := syscall.Setuid(nobody); err != nil {
			return err
		}
	}
	if _, err := p.Open(path); err != nil {
		return err
	}
	if err := p.Remove(path); !errors.Is(err, os.ErrPermission) {
		return errors.Join(errors.New("the removal was not refused for its rights"), err)
	}
	return nil
}

func TestARemovalThatIsNotAllowedChangesNothing(t *testing.T) {
	for i, p := range qt.MessagePackages {
		t.Chdir(t.TempDir()) // the child may not be allowed into the directories above
		m := create(t, p, "queue", 256)
		require.NoError(t, errors.Join(os.Chmod("queue", 0o666), os.Chmod(".", 0o555)))
		err := child("remove", i, 0, "queue").Run()
		require.NoError(t, errors.Join(err, os.Chmod(".", 0o700)))
		require.False(t, m.IsStale())
		send(t, m, "it is still open")
	}
}

func TestARemovalByASymbolicLinkTakesTheFileAndTheLink(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		dir := t.TempDir()
		m := create(t, p, filepath.Join(dir, "queue"), 256)
		require.NoError(t, os.Symlink("queue", filepath.Join(dir, "link")))
		require.NoError(t, p.Remove(filepath.Join(dir, "link")))
		require.Same(t, pure.ErrClosed, m.TryEnqueue(nil))
		left, err := os.ReadDir(dir)
		require.NoError(t, err)
		require.Empty(t, left)
	})
}

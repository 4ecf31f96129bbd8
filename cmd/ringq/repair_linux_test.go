package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/qfile"
	"github.com/ringq/ringq/pure"
)

const (
	sixLines        = "1\n2\n3\n4\n5\n6\n"
	firstRepairByte = 1
)

func descriptorOf(message int64) int64 { return atSlots + 8*message }

// damaged returns a file of these lines, of which the second has an impossible length.
func damaged(t *testing.T, capacity int, lines string) string {
	path := created(t, fmt.Sprint("--capacity ", capacity))
	succeed(t, "send "+path, lines)
	patch(t, path, descriptorOf(2), 2<<12|100<<2|1)
	return path
}

func TestRecvReportsDamageAndRepairSavesTheRest(t *testing.T) {
	path := damaged(t, 256, sixLines)
	got := invoke(app{}, "recv "+path)
	assertRefused(t, got, "the block is damaged")
	assert.Equal(t, "1\n", got.stdout)
	assert.Contains(t, succeed(t, "inspect "+path, ""), "wedged:   yes\nreason:   the file is damaged")

	assert.Equal(t, path+" was wedged: the file is damaged: a message's descriptor is impossible\n"+
		"rebuilt it with 4 messages\nthe damage may have cost messages\nkept the original as "+path+".wedged\n", succeed(t, "repair "+path, ""))
	assert.Equal(t, "3\n4\n5\n6\n", drained(t, path))
}

func TestRepairInventsNoMessageAroundDamage(t *testing.T) {
	for name, c := range map[string]struct {
		offset int64
		word   uint64
		want   string
	}{
		"the first is zeroed":    {descriptorOf(1), 0, "3\n4\n5\n6\n"},
		"one is zeroed":          {descriptorOf(3), 0, "1\n2\n5\n6\n"},
		"one is noise":           {descriptorOf(3), 0x5a5a5a5a5a5a5a5a, "1\n2\n5\n6\n"},
		"one covers the next":    {descriptorOf(2), 4<<12 | 1, "1\n4\n5\n6\n"},
		"one says closed":        {descriptorOf(3), 3<<12 | 3, "1\n2\n4\n5\n6\n"},
		"an unused one is noise": {descriptorOf(12), 0x5a5a5a5a5a5a5a5a, sixLines},
		"the head's is noise":    {descriptorOf(0), 0x5a5a5a5a5a5a5a5a, sixLines},
		"the head is noise":      {atHead, 0x5a5a5a5a5a5a5000, sixLines},
		"its index is noise":     {atHeadIndex, 1 << 40, sixLines},
	} {
		path := created(t, "--capacity 256")
		succeed(t, "send "+path, sixLines)
		patch(t, path, c.offset, c.word)
		assert.True(t, inspected(t, path).isWedged(), name)
		succeed(t, "repair "+path, "")
		assert.False(t, inspected(t, path).Closed, name)
		assert.Equal(t, c.want, drained(t, path), name)
	}
}

func TestRepairKeepsStateModeOwnerAndEveryOriginal(t *testing.T) {
	path := damaged(t, 250, sixLines)
	succeed(t, "close "+path, "")
	patch(t, path, atOrphans, 5000)
	patch(t, path, atHead, 5000%4096)
	if os.Getuid() == 0 {
		require.NoError(t, os.Chown(path, 12, 34))
	}
	require.NoError(t, os.Chmod(path, 0o664))
	require.NoError(t, os.WriteFile(path+".wedged", []byte("earlier"), 0o600))
	link := newPath(t)
	require.NoError(t, os.Symlink(path, link))
	original := qt.ReadFile(t, path)
	var before, after syscall.Stat_t
	require.NoError(t, syscall.Stat(path, &before))

	assert.Contains(t, succeed(t, "repair "+link, ""), "kept the original as "+path+".wedged.2\n")
	assert.Equal(t, original, qt.ReadFile(t, path+".wedged.2"))
	assert.Equal(t, "earlier", string(qt.ReadFile(t, path+".wedged")))
	assert.Equal(t, []string{"q", "q.wedged", "q.wedged.2"}, namesBeside(t, path))
	require.NoError(t, syscall.Stat(path, &after))
	assert.Equal(t, []uint32{before.Mode, before.Uid, before.Gid}, []uint32{after.Mode, after.Uid, after.Gid})
	assert.Equal(t, "1\n3\n4\n5\n6\n", succeed(t, "recv "+link, ""))
	m := opened(t, path)
	assert.Equal(t, []int{250, 5000}, []int{m.Cap(), int(m.Dropped())})
}

func TestRepairLeavesASoundFileAlone(t *testing.T) {
	for _, kept := range append(keptFiles(t), abandoned(t)) {
		path := written(t, qt.ReadFile(t, kept))
		assert.Equal(t, path+" is not wedged, and was left alone\n", succeed(t, "repair "+path, ""))
		assert.Equal(t, qt.ReadFile(t, kept), qt.ReadFile(t, path))
		assert.Equal(t, []string{"q"}, namesBeside(t, path))
	}
}

func TestRepairRefusesWhileItSeesAPeer(t *testing.T) {
	path := damaged(t, 256, sixLines)
	original := qt.ReadFile(t, path)
	refuses := func(peers string) {
		assertRefused(t, invoke(app{}, "repair "+path), "end its peers first. Peers: "+peers+"\n")
		assert.Equal(t, 1, inspected(t, path).Peers)
		assert.Equal(t, original, qt.ReadFile(t, path))
		assert.Equal(t, []string{"q"}, namesBeside(t, path))
	}

	m := opened(t, path)
	refuses(fmt.Sprintf("1 (pid %d)", os.Getpid()))
	require.NoError(t, m.Release())

	memory := mapWithNoLock(t, path)
	refuses(fmt.Sprintf("1 (pid %d)", os.Getpid()))
	require.NoError(t, syscall.Munmap(memory))

	unlock := lock(t, path, 4096, 1) // all that shows of a peer in another container
	refuses("1")
	unlock()

	succeed(t, "repair "+path, "")
}

// tryLock gives nil if another holds one of the bytes.
func tryLock(t *testing.T, path string, start, length int64) (unlock func()) {
	const setLock = 37 // F_OFD_SETLK
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	require.NoError(t, err)
	unlock = func() {
		qfile.Unlock(int(file.Fd()))
		require.NoError(t, file.Close())
	}
	if syscall.FcntlFlock(file.Fd(), setLock, &syscall.Flock_t{Type: syscall.F_WRLCK, Start: start, Len: length}) != nil {
		unlock()
		return nil
	}
	return unlock
}

func lock(t *testing.T, path string, start, length int64) (unlock func()) {
	unlock = tryLock(t, path, start, length)
	require.NotNil(t, unlock)
	return unlock
}

func TestAnOpenerThatRacesARepairIsRefusedOrHasTheNewFile(t *testing.T) {
	content := qt.ReadFile(t, created(t, "--capacity 256"))
	for name, open := range map[string]func(string) (isStale func() bool, release func() error, err error){
		"pure": func(path string) (func() bool, func() error, error) {
			m, err := pure.OpenMessages(path)
			return m.IsStale, m.Release, err
		},
		"ringq": func(path string) (func() bool, func() error, error) {
			m, err := ringq.OpenMessages(path)
			return m.IsStale, m.Release, err
		},
	} {
		path := written(t, content)
		for range qt.Scale(400) {
			require.NoError(t, os.WriteFile(path+".new", content, 0o600))
			var isStale func() bool
			var release func() error
			opened := make(chan error)
			go func() {
				var err error
				isStale, release, err = open(path)
				opened <- err
			}()
			for start, delay := time.Now(), rand.N(150*time.Microsecond); time.Since(start) < delay; {
				continue
			}
			if unlock := tryLock(t, path, firstRepairByte, 0); unlock != nil { // a repair's last steps
				require.NoError(t, os.Rename(path+".new", path))
				unlock()
			}
			if err := <-opened; err != nil {
				require.ErrorIs(t, err, pure.ErrBusy, name)
				continue
			}
			require.False(t, isStale(), name)
			require.NoError(t, release())
		}
	}
}

func TestRepairKeepsOthersOutWhileItWorks(t *testing.T) {
	path := damaged(t, 256, sixLines)
	cmd := child(t, "ringq with a watch", "1h", "repair", path)
	require.NoError(t, cmd.Start())
	waitUntil(t, func() bool { return inspected(t, path).BeingRepaired })
	for _, name := range []string{"send", "recv", "close", "remove", "repair"} {
		assertRefused(t, invoke(app{}, name+" "+path), "is being repaired")
	}
	assert.ErrorIs(t, pure.RemoveFile(path), pure.ErrBusy)
	assert.ErrorIs(t, ringq.RemoveFile(path), pure.ErrBusy)
	kill(cmd)
	succeed(t, "repair "+path, "")

	path = written(t, qt.ReadFile(t, keptFiles(t)[0]))
	defer lock(t, path, firstRepairByte, 0)()
	assertRefused(t, invoke(app{}, "close "+path), "is being repaired")
}

func TestAnotherRemoverAndAProducerDoNotLookLikeARepair(t *testing.T) {
	for _, remove := range []func(string) error{pure.RemoveFile, ringq.RemoveFile} {
		path := created(t, "--capacity 256")
		opened(t, path)
		unlock := lock(t, path, qfile.FirstGuestByte+int64(os.Getpid())*1024, 1)
		assert.NoError(t, remove(path))
		unlock()
	}
}

func init() {
	roles["ringq with a watch"] = func() {
		watch, _ := time.ParseDuration(os.Args[1])
		os.Exit(invoke(app{watch: watch}, strings.Join(os.Args[2:], " ")).status)
	}
}

func TestKilledRepairLeavesTheOldFileOrTheWholeNewOne(t *testing.T) {
	lines := strings.Repeat("line\n", 5000)
	original := qt.ReadFile(t, damaged(t, 1<<17, lines))
	for range qt.Scale(15) {
		path := written(t, original)
		cmd := child(t, "ringq with a watch", "0s", "repair", path)
		require.NoError(t, cmd.Start())
		waitUntil(t, func() bool { return hasDraft(cmd, path) || len(namesBeside(t, path)) > 1 })
		time.Sleep(rand.N(5 * time.Millisecond))
		kill(cmd)

		if bytes.Equal(original, qt.ReadFile(t, path)) {
			succeed(t, "repair "+path, "")
		}
		require.True(t, lines[len("line\n"):] == drained(t, path))
		require.True(t, bytes.Equal(original, qt.ReadFile(t, path+".wedged")))
	}
}

func TestRepairFinishesWhatAKilledOneBegan(t *testing.T) {
	path := damaged(t, 256, sixLines)
	var stat syscall.Stat_t
	require.NoError(t, syscall.Stat(path, &stat))
	require.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(path), fmt.Sprint(".ringq-repair-", stat.Ino)), nil, 0o600))
	require.NoError(t, os.Link(path, path+".wedged"))

	succeed(t, "repair "+path, "")
	assert.Equal(t, []string{"q", "q.wedged"}, namesBeside(t, path))
	assert.Equal(t, "1\n3\n4\n5\n6\n", drained(t, path))
}

func TestRepairRefusesWhereDamageHidesTheItems(t *testing.T) {
	path := written(t, qt.ReadFile(t, "../../internal/checks/sharetest/testdata/format1/spsc.ringq"))
	patch(t, path, atHead, 1<<40)
	assertRefused(t, invoke(app{}, "repair "+path), "no telling which slots hold items")
	assert.Equal(t, []string{"q"}, namesBeside(t, path))
}

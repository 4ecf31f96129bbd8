//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

func requireOnlyFile(t *testing.T, path string) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(filepath.Dir(path), "*"))
	require.NoError(t, err)
	require.Equal(t, []string{path}, paths)
}

func isMapped(t *testing.T, path string) bool {
	return bytes.Contains(qt.ReadFile(t, "/proc/self/maps"), []byte(filepath.Dir(path)+"/"))
}

func TestANewFileIsExactlyTheBlockWithMode0600(t *testing.T) {
	for _, umask := range []int{0, 0o277} {
		path := qt.NewPath(t)
		old := syscall.Umask(umask)
		create[uint64](t, path, kinds.Seq, 1000)
		syscall.Umask(old)

		info, err := os.Stat(path)
		require.NoError(t, err)
		require.Equal(t, fs.FileMode(0o600), info.Mode())
		require.EqualValues(t, cpeer.Size(ringq.KindSeq, 1000), info.Size())
		requireOnlyFile(t, path)
	}
}

func TestARelativePathWorks(t *testing.T) {
	t.Chdir(t.TempDir())
	fill(t, create[uint64](t, "queue", kinds.Seq, 2), 7)
	require.Equal(t, 1, open[uint64](t, "queue").Len())
}

func TestCreateFileLeavesWhatExists(t *testing.T) {
	path := qt.WriteFile(t, []byte("precious"))
	_, err := ringq.CreateFile[uint64](path, ringq.KindSeq, 2)
	require.ErrorIs(t, err, fs.ErrExist)
	require.EqualError(t, err, "create queue "+path+": file exists")
	require.Equal(t, "precious", string(qt.ReadFile(t, path)))

	link := qt.NewPath(t)
	require.NoError(t, os.Symlink("nowhere", link))
	_, err = ringq.CreateFile[uint64](link, ringq.KindSeq, 2)
	require.ErrorIs(t, err, fs.ErrExist)
	requireOnlyFile(t, link)
}

func TestAMissingPathIsErrNotExist(t *testing.T) {
	path := filepath.Join(qt.NewPath(t), "below")
	_, err := ringq.OpenFile[uint64](path)
	require.ErrorIs(t, err, fs.ErrNotExist)
	require.EqualError(t, err, "open queue "+path+": no such file or directory")
	_, err = ringq.CreateFile[uint64](path, ringq.KindSeq, 2)
	require.ErrorIs(t, err, fs.ErrNotExist)
	require.EqualError(t, err, "create queue "+path+": no such file or directory")
}

func TestOneOfTwoCreatorsWins(t *testing.T) {
	for range qt.Scale(100) {
		path := qt.NewPath(t)
		var files [2]*ringq.File[uint64]
		var errs [2]error
		qt.Together(2, func(id int) { files[id], errs[id] = ringq.CreateFile[uint64](path, ringq.KindSeq, 1000+id) })
		winner := open[uint64](t, path).Cap() - 1000
		require.NoError(t, errs[winner])
		require.ErrorIs(t, errs[1-winner], fs.ErrExist)
		require.EqualError(t, errs[1-winner], "create queue "+path+": file exists")
		require.NoError(t, files[winner].Release())
		requireOnlyFile(t, path)
	}
}

// openOnceThere opens a file as soon as it exists.
func openOnceThere(path string) (*ringq.File[uint64], error) {
	for {
		if f, err := ringq.OpenFile[uint64](path); !errors.Is(err, fs.ErrNotExist) {
			return f, err
		}
		runtime.Gosched()
	}
}

func TestAnOpenerThatRacesTheCreatorSeesNoFileOrAWholeQueue(t *testing.T) {
	items := count(1, 3000)
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		for range qt.Scale(20) {
			path := qt.NewPath(t)
			wait := qt.Start(func() error {
				f, err := openOnceThere(path)
				if err != nil {
					return err
				}
				_, err = f.EnqueueBatch(qt.Cancelled(), items)
				return errors.Join(err, f.Release())
			})
			f := create[uint64](t, path, kind, len(items))
			require.NoError(t, wait())
			got, _ := drain(f)
			require.Equal(t, items, got)
		}
	})
}

func TestAFileOpensWhileItIsInUse(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		q, path := newSharedFile(t, kind, 3)
		var done atomic.Bool
		wait := qt.Start(func() error {
			for !done.Load() {
				f, err := ringq.OpenFile[uint64](path)
				if err != nil {
					return err
				}
				assert.NoError(t, f.Release())
				runtime.Gosched()
			}
			return nil
		})
		both := []language{c, golang}
		exchange(t, q, both[:q.Producers(2)], both[:q.Consumers(2)])
		done.Store(true)
		require.NoError(t, wait())
	})
}

func TestOneFileAtTwoAddressesIsOneQueue(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		q, path := newSharedFile(t, kind, 3)
		second := newShared(open[uint64](t, path), kind, q.c)
		viaSecond := language{receive: func(_ shared, most int) ([]uint64, error) { return golang.receive(second, most) }}
		exchange(t, q, []language{golang}, []language{viaSecond})
	})
}

func TestGoOpensAFileThatCMade(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		const spare = 1000
		path := qt.WriteFile(t, make([]byte, cpeer.Size(kindOf(kind), 5)+spare))
		made := cpeer.Init(mapFile(t, path), kindOf(kind), 5)
		exchange(t, newShared(open[uint64](t, path), kind, made), []language{c}, []language{golang})
	})
}

func TestAByteCopyOfAnAllocatedQueueOpensAndIsNeverFreed(t *testing.T) {
	defer watch(t)()
	original := ways["Import"](t, kinds.Seq, 2)
	path := qt.WriteFile(t, blockOf(original.c, cpeer.Size(ringq.KindSeq, 2)))
	memory := mapFile(t, path)
	holders := bytes.Clone(memory[atHolders:][:4])

	q := newShared(open[uint64](t, path), kinds.Seq, cpeer.Attach(memory))
	wait := sleepInGo(forever, q, consumers)
	require.Equal(t, holders, memory[atHolders:][:4])
	require.NoError(t, producers.inC(q.c, 0))
	require.NoError(t, wait())
}

func TestAnotherGoProcessFeedsThisOne(t *testing.T) {
	defer watch(t)()
	items := count(1, 5000)
	if path := os.Getenv("SHARETEST_FEED"); path != "" {
		f := open[uint64](t, path)
		defer f.Close()
		_, err := f.EnqueueBatch(forever, items)
		require.NoError(t, err)
		return
	}
	q, path := newSharedFile(t, kinds.Seq, 16)
	args := append(strings.Fields(os.Getenv("RINGQ_TEST_EXEC")), os.Args[0], "-test.run=^"+t.Name()+"$")
	child := exec.Command(args[0], args[1:]...)
	child.Env = append(os.Environ(), "SHARETEST_FEED="+path, "GORACE=atexit_sleep_ms=0")
	wait := qt.Start(func() error {
		output, err := child.CombinedOutput()
		if !assert.NoError(t, err, "%s", output) {
			q.Close()
		}
		return err
	})
	got, err := golang.receive(q, len(items)+1)
	require.NoError(t, wait())
	require.Same(t, ringq.ErrClosed, err)
	require.Equal(t, items, got)
}

func TestReleaseEndsWaitsWithAnError(t *testing.T) {
	eachSide(t, func(t *testing.T, kind qt.Kind, s side) {
		f := create[uint64](t, qt.NewPath(t), kind, 2)
		s.block(t, f)
		waits := make([]func() error, kind.Consumers(kind.Producers(5)))
		for i := range waits {
			waits[i] = qt.Start(func() error { return s.inGo(forever, f) })
		}
		signal := s.signal(f)
		untilGoroutines(parked, len(waits))
		require.NoError(t, f.Release())
		for _, wait := range waits {
			require.ErrorIs(t, wait(), fs.ErrClosed)
		}
		<-signal
	})
}

func TestReleaseEndsRunningCallsWithAnErrorAndLosesNothing(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		path := qt.NewPath(t)
		keeper := create[uint64](t, path, kind, 40)
		var balance atomic.Int64
		for range qt.Scale(40) {
			f := open[uint64](t, path)
			q := qt.Queue{Queue: f}
			var calls atomic.Int64
			var group sync.WaitGroup
			keepCalling := func(sign int64, call func() (int, error)) {
				for {
					n, err := call()
					balance.Add(sign * int64(n))
					if calls.Add(1); err != nil {
						assert.ErrorIs(t, err, fs.ErrClosed)
						return
					}
					assert.LessOrEqual(t, f.Len(), f.Cap())
					f.Dropped()
					f.Readable()
					if calls.Load()%16 == 0 {
						runtime.Gosched() // or the releasers wait out whole time slices
					}
				}
			}
			for _, call := range []qt.Call{qt.EnqueueBatch, qt.Enqueue}[:kind.Producers(2)] {
				group.Go(func() { keepCalling(1, func() (int, error) { return q.Send(forever, call, count(1, 9)) }) })
			}
			for _, call := range []qt.Call{qt.DequeueBatch, qt.Dequeue}[:kind.Consumers(2)] {
				group.Go(func() { keepCalling(-1, func() (int, error) { return q.Receive(forever, call, count(1, 9)) }) })
			}
			for calls.Load() < 20 {
				runtime.Gosched()
			}
			qt.Together(2, func(int) { assert.NoError(t, f.Release()) })
			group.Wait()
		}
		require.EqualValues(t, balance.Load(), keeper.Len()+int(keeper.Dropped()))
	})
}

func TestAReleasedFileIsUnmappedAndItsQueueLivesOn(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		path := qt.NewPath(t)
		f := create[uint64](t, path, kind, 3)
		fill(t, f, 1, 2)
		require.True(t, isMapped(t, path))
		require.NoError(t, f.Release())
		require.False(t, isMapped(t, path))

		q := qt.Queue{Queue: f}
		for _, call := range qt.SendCalls(q.Kind) {
			_, err := q.Send(forever, call, []uint64{3})
			require.ErrorIs(t, err, fs.ErrClosed, call)
		}
		for _, call := range []qt.Call{qt.TryDequeue, qt.TryDequeueBatch, qt.Dequeue, qt.DequeueBatch} {
			_, err := q.Receive(forever, call, []uint64{0})
			require.EqualError(t, err, "ringq: the queue file was released: file already closed", call)
		}
		for item := range f.All(forever) {
			t.Fatalf("All gave %d", item)
		}
		require.True(t, qt.IsReady(f.Readable()) && qt.IsReady(f.Writable()))
		require.Equal(t, []int{0, 0, 3}, []int{f.Len(), int(f.Dropped()), f.Cap()})
		f.Close()

		items, err := drain(open[uint64](t, path))
		require.Equal(t, []uint64{1, 2}, items)
		require.Same(t, ringq.ErrEmpty, err)
	})
}

func TestAFileThatIsDroppedWithoutReleaseIsUnmapped(t *testing.T) {
	defer watch(t)()
	path := qt.NewPath(t)
	f, err := ringq.CreateFile[uint64](path, ringq.KindSeq, 2)
	require.NoError(t, err)
	wait := qt.Start(func() error { return consumers.inGo(forever, f) })
	untilGoroutines(parked, 1)
	runtime.GC()
	require.True(t, isMapped(t, path))

	feeder := open[uint64](t, path)
	fill(t, feeder, 1)
	require.NoError(t, feeder.Release())
	require.NoError(t, wait())
	until(func() bool {
		runtime.GC()
		return !isMapped(t, path)
	})
}

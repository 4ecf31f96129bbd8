package main

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// Offsets in a block.
const (
	atVersion   = 8
	atKind      = 12
	atMask      = 40
	atTail      = 256
	atHead      = 384
	atHeadIndex = 416
	atOrphans   = 424
	atSlots     = 512
)

const roleVariable = "RINGQ_TEST_ROLE"

// roles are what the test binary can be, in a child.
var roles = map[string]func(){"ringq": main}

func TestMain(m *testing.M) {
	if role := roles[os.Getenv(roleVariable)]; role != nil {
		role()
		return
	}
	m.Run()
}

// child prepares a process, which does not outlive the test.
func child(t *testing.T, role string, args ...string) *exec.Cmd {
	args = append(append(strings.Fields(os.Getenv("RINGQ_TEST_EXEC")), os.Args[0]), args...)
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), roleVariable+"="+role, "GORACE=atexit_sleep_ms=0")
	watchdog := qt.Watchdog(t.Name())
	t.Cleanup(func() {
		watchdog.Stop()
		if cmd.Process != nil {
			kill(cmd)
		}
	})
	return cmd
}

// kill ignores errors, as the child may have ended by itself.
func kill(cmd *exec.Cmd) {
	_ = cmd.Process.Kill()
	_ = cmd.Wait()
}

func waitUntil(t testing.TB, isDone func() bool) {
	defer qt.Watchdog(t.Name()).Stop()
	for !isDone() {
		time.Sleep(100 * time.Microsecond)
	}
}

func newPath(t testing.TB) string { return filepath.Join(t.TempDir(), "q") }

// succeed runs a command line with this input, and returns its output.
func succeed(t testing.TB, commandLine, input string) string {
	t.Helper()
	got := invoke(app{stdin: strings.NewReader(input)}, commandLine)
	require.Equal(t, outcome{exitSame, got.stdout, ""}, got, commandLine)
	return got.stdout
}

func assertRefused(t testing.TB, got outcome, cause string) {
	t.Helper()
	assert.Equal(t, exitTrouble, got.status, cause)
	assert.Contains(t, got.stderr, cause)
}

func created(t testing.TB, flags string) string {
	path := newPath(t)
	succeed(t, "create "+path+" "+flags, "")
	return path
}

func drained(t testing.TB, path string) string {
	succeed(t, "close "+path, "")
	return succeed(t, "recv "+path, "")
}

func inspected(t testing.TB, path string) (i inspection) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(succeed(t, "inspect --json "+path, "")), &i))
	return i
}

func (i inspection) isWedged() bool { return i.Wedged != nil && *i.Wedged }
func (i inspection) isSound() bool  { return i.Wedged != nil && !*i.Wedged }

func written(t testing.TB, content []byte) string {
	path := newPath(t)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

func patch(t testing.TB, path string, offset int64, word uint64) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	require.NoError(t, err)
	_, err = file.WriteAt(binary.LittleEndian.AppendUint64(nil, word), offset)
	require.NoError(t, errors.Join(err, file.Close()))
}

func namesBeside(t testing.TB, path string) (names []string) {
	entries, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func opened(t testing.TB, path string) *ringq.Messages {
	m, err := ringq.OpenMessages(path)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, m.Release()) })
	return m
}

// mapWithNoLock makes this process a peer in the way of ringq 1.0.
func mapWithNoLock(t testing.TB, path string) []byte {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	require.NoError(t, err)
	defer file.Close()
	memory, err := syscall.Mmap(int(file.Fd()), 0, len(qt.ReadFile(t, path)), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	require.NoError(t, err)
	return memory
}

// keptFiles has a file of each fixed kind and format version, with four items.
func keptFiles(t testing.TB) []string {
	paths, err := filepath.Glob("../../internal/checks/sharetest/testdata/format*/*.ringq")
	require.NoError(t, err)
	require.GreaterOrEqual(t, len(paths), 9)
	return paths
}

func TestCreateMakesMessagesUnlessToldOtherwise(t *testing.T) {
	i := inspected(t, created(t, ""))
	assert.Equal(t, []any{"messages", uint64(1 << 20)}, []any{i.Kind, i.Capacity})

	path := newPath(t)
	succeed(t, "create --queue Messages "+path+" --capacity 100", "")
	assert.Equal(t, 100, opened(t, path).Cap())
	assertRefused(t, invoke(app{}, "create "+path), "ringq create: "+path+": file exists\n")
}

func TestBuildWithoutCSaysWhatItCannotDo(t *testing.T) {
	if ringq.Backend == "c" {
		t.Skip("this build has C")
	}
	assertRefused(t, invoke(app{}, "create --queue seq "+newPath(t)), "seq needs cgo")
	path := written(t, qt.ReadFile(t, "../../internal/checks/sharetest/testdata/format1/seq.ringq"))
	patch(t, path, atHead, 1)
	assertRefused(t, invoke(app{}, "repair "+path), "seq needs cgo")
	assert.Equal(t, []string{"q"}, namesBeside(t, path))
}

func TestCloseWorksOnEveryFixedKind(t *testing.T) {
	for _, kept := range keptFiles(t) {
		path := written(t, qt.ReadFile(t, kept))
		succeed(t, "close "+path, "")
		succeed(t, "close "+path, "")
		i := inspected(t, path)
		assert.True(t, i.Closed && i.isSound() && i.Len == 4, "%s: %+v", kept, i)
	}
}

func TestEveryCommandNamesWhatIsWrongWithAFile(t *testing.T) {
	sound := qt.ReadFile(t, created(t, "--capacity 256"))
	badLayout, fifo := written(t, sound), newPath(t)
	patch(t, badLayout, atMask, 3)
	require.NoError(t, syscall.Mkfifo(fifo, 0o600))
	for path, cause := range map[string]string{
		newPath(t):                       "no such file or directory",
		fifo:                             "not a regular file",
		written(t, nil):                  "the file is empty",
		written(t, []byte("some words")): "not a ringq queue",
		written(t, sound[:600]):          "the block is truncated",
		badLayout:                        "the header is damaged",
	} {
		for _, name := range []string{"send", "recv", "peek", "close", "remove", "inspect", "repair"} {
			assertRefused(t, invoke(app{}, name+" "+path), "ringq "+name+": "+path+": "+cause)
		}
	}
}

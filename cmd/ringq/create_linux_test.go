package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestCreateMakesTheSameMessagesFileAsTheLibrary(t *testing.T) {
	for _, capacity := range []int{1, 16, 100, 4096, 100000} {
		path := newPath(t)
		m, err := ringq.CreateMessages(path, capacity)
		require.NoError(t, err)
		require.NoError(t, m.Release())
		assert.Equal(t, qt.ReadFile(t, path), qt.ReadFile(t, created(t, fmt.Sprint("--capacity ", capacity))), capacity)
	}
}

// The directory's events show that nothing about the file changes once it has its name.
func TestModeAndGroupHoldFromTheMomentThatTheFileAppears(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o077))
	own, other := os.Getegid(), os.Getegid()
	if os.Geteuid() == 0 {
		other = 34
	}
	type access struct {
		mode  fs.FileMode
		group int
	}
	cases := map[string]access{
		"":                                       {0o600, own},
		"--mode 0666":                            {0o666, own},
		"--mode 0":                               {0, own},
		fmt.Sprint("--group ", other):            {0o660, other},
		fmt.Sprint("--mode 640 --group ", other): {0o640, other},
	}
	if group, err := user.LookupGroupId(fmt.Sprint(other)); err == nil {
		cases["--group "+group.Name] = access{0o660, other}
	}
	if ringq.Backend == "c" {
		cases[fmt.Sprint("--queue seq --mode 664 --group ", other)] = access{0o664, other}
	}
	for flags, want := range cases {
		path := filepath.Join(t.TempDir(), "published")
		events, err := syscall.InotifyInit1(syscall.IN_NONBLOCK | syscall.IN_CLOEXEC)
		require.NoError(t, err)
		_, err = syscall.InotifyAddWatch(events, filepath.Dir(path), syscall.IN_CREATE|syscall.IN_ATTRIB|syscall.IN_MODIFY)
		require.NoError(t, err)
		succeed(t, "create --capacity 64 "+flags+" "+path, "")
		log := make([]byte, 1<<16)
		n, err := syscall.Read(events, log)
		require.NoError(t, err)
		require.NoError(t, syscall.Close(events))
		assert.Equal(t, 1, strings.Count(string(log[:n]), "published"), flags)

		info, err := os.Stat(path)
		require.NoError(t, err)
		assert.Equal(t, want, access{info.Mode(), int(info.Sys().(*syscall.Stat_t).Gid)}, flags)
	}
}

// hasDraft reports whether a process has a file open beside path, other than path itself.
func hasDraft(cmd *exec.Cmd, path string) bool {
	links, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", cmd.Process.Pid))
	return slices.ContainsFunc(links, func(link string) bool {
		name, _ := os.Readlink(link)
		return filepath.Dir(name) == filepath.Dir(path) && name != path
	})
}

func TestInterruptedCreateLeavesNothingHidden(t *testing.T) {
	flags := []string{"--capacity 100000000"}
	if ringq.Backend == "c" {
		flags = append(flags, "--queue seq --capacity 8000000")
	}
	for _, flags := range flags {
		path := newPath(t)
		cmd := child(t, "ringq", strings.Fields("create "+path+" "+flags)...)
		require.NoError(t, cmd.Start())
		waitUntil(t, func() bool { return hasDraft(cmd, path) || len(namesBeside(t, path)) > 0 })
		require.NoError(t, cmd.Process.Signal(os.Interrupt))
		_ = cmd.Wait() // it may have been too quick for the signal
		assert.Subset(t, []string{"q"}, namesBeside(t, path), flags)
	}
}

func TestRemoveClosesAQueueOfAnyKindAndRemovesItsFile(t *testing.T) {
	path, link := created(t, "--capacity 256"), newPath(t)
	require.NoError(t, os.Symlink(path, link))
	m := opened(t, path)
	require.NoError(t, m.TryEnqueue([]byte("a")))
	assert.Empty(t, succeed(t, "remove "+link, ""))
	assert.Empty(t, append(namesBeside(t, path), namesBeside(t, link)...))
	assert.ErrorIs(t, m.TryEnqueue(nil), ringq.ErrClosed)
	message, err := m.TryDequeue(nil)
	require.NoError(t, err)
	assert.Equal(t, "a", string(message))

	for _, kept := range keptFiles(t) {
		path := written(t, qt.ReadFile(t, kept))
		succeed(t, "remove "+path, "")
		assert.NoFileExists(t, path)
	}
	path = written(t, []byte("some words"))
	assertRefused(t, invoke(app{}, "remove "+path), "not a ringq queue")
	assert.FileExists(t, path)
}

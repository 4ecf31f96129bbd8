package main

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/script"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func skipUnderEmulator(t *testing.T) {
	if os.Getenv("RINGQ_TEST_EXEC") != "" {
		t.Skip("an emulator keeps the process's limits and first descriptors to itself")
	}
}

func init() {
	roles["ringq with 100 MiB to spare"] = func() {
		var pages uint64
		text, _ := os.ReadFile("/proc/self/statm")
		if _, err := fmt.Sscan(string(text), &pages); err != nil {
			panic(err)
		}
		most := pages*uint64(os.Getpagesize()) + 100<<20
		if err := syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: most, Max: most}); err != nil {
			panic(err)
		}
		main()
	}
}

func TestALackOfMemoryIsARefusalInOneLine(t *testing.T) {
	if skipUnderEmulator(t); qt.Race {
		t.Skip("the race detector needs address space of its own")
	}
	path := newPath(t)
	inputs := map[string]string{
		"create --capacity 500000000 " + path:                             "",
		"verify --queue ffq --capacity 16777216":                          "",
		"send " + created(t, "--capacity 30000000") + " --framing length": "\x00\x90\x00\x00",
	}
	if ringq.Backend == "c" {
		inputs["create --queue seq --capacity 67108864 "+path] = ""
	}
	refuses := func(commandLine, input string) {
		cmd := child(t, "ringq with 100 MiB to spare", strings.Fields(commandLine)...)
		cmd.Stdin = strings.NewReader(input)
		cmd.Env = append(cmd.Env, "MALLOC_ARENA_MAX=1", "GOMAXPROCS=2") // or new threads would take what is spare
		got := finished(t, cmd)
		assert.Equal(t, exitTrouble, got.status, commandLine)
		assert.Regexp(t, "cannot allocate memory(; sent 0 messages)?\n$", got.stderr)
		assert.Equal(t, 1, strings.Count(got.stderr, "\n")-strings.Count(got.stderr, noC), got.stderr)
	}
	for commandLine, input := range inputs {
		refuses(commandLine, input)
	}
	for _, kind := range script.Kinds {
		refuses("replay -", fmt.Sprintf("new %s 16777216\n", kind))
	}
	assert.Empty(t, namesBeside(t, path))
}

package main

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ringq/ringq/cmd/ringq/internal/verify"
)

// lightEffort has no time limits, so what it does is the same on any machine.
var lightEffort = effort{
	leastOps: 2000, mostOps: 2000,
	trialItems: 100, mostItems: 1000, trafficTime: time.Hour,
	patience: fullEffort.patience,
}

type outcome struct {
	status         int
	stdout, stderr string
}

// pureGo is the backend that every build has.
func pureGo() verify.Backend {
	backends := verify.Backends()
	return backends[len(backends)-1]
}

// invoke runs a command line. What a leaves unset is that of a plain run with no input.
func invoke(a app, commandLine string) outcome {
	var stdout, stderr strings.Builder
	a.stderr = &stderr
	if a.stdin == nil {
		a.stdin = strings.NewReader("")
	}
	if a.stdout == nil {
		a.stdout = &stdout
	}
	if a.backends == nil {
		a.backends = verify.Backends()
	}
	if a.effort == (effort{}) {
		a.effort = lightEffort
	}
	status := a.run(strings.Fields(commandLine))
	return outcome{status, stdout.String(), stderr.String()}
}

func TestHelpGoesToStandardOutput(t *testing.T) {
	for commandLine, text := range map[string]string{
		"help": usage, "-h": usage, "--help": usage, "HELP help": usage,
		"help verify": verifyUsage, "verify -h": verifyUsage, "verify --seed 1 --help": verifyUsage,
		"help replay": replayUsage, "replay --help": replayUsage, "Script -h": scriptUsage,
		"help create": createUsage, "send -h": sendUsage, "recv q --help": recvUsage,
		"help peek": peekUsage, "remove -h": removeUsage, "help version": versionUsage,
		"help close": closeUsage, "help inspect": inspectUsage, "help repair": repairUsage,
	} {
		assert.Equal(t, outcome{exitSame, text, ""}, invoke(app{}, commandLine), commandLine)
	}
}

func TestBadUsageExitsTwoAndNamesTheCause(t *testing.T) {
	for commandLine, cause := range map[string]string{
		"":                                    usage,
		"check":                               `ringq: the command must be create, send, recv, peek, close, remove, inspect, repair, verify, replay, script, version or help, not "check"`,
		"help check":                          `not "check"`,
		"verify lfq":                          `ringq verify: unexpected argument "lfq"; see "ringq help verify"`,
		"verify --fast":                       `unknown flag --fast`,
		"verify --seed":                       `missing value for --seed`,
		"verify --queue ring":                 `--queue must be seq, lfq, mpsc, ffq, ffqm, overwrite, spsc or all, not "ring"`,
		"verify --backend rust":               `--backend must be c, go, pure or both, not "rust"`,
		"verify --threads 1":                  `--threads must be a whole number from 2 to 4096, not "1"`,
		"verify --threads 4097":               `not "4097"`,
		"verify --items 0":                    `--items must be a whole number from 1 to 4000000000, not "0"`,
		"verify --items 1e6":                  `not "1e6"`,
		"verify --items 2000000001":           `--items must be at most 2000000000 with 2 producers`,
		"verify --capacity -1":                `--capacity must be a whole number from 1 to 16777216, not "-1"`,
		"verify --capacity=":                  `not ""`,
		"verify --seed 184467440737095516160": `--seed must be a whole number`,
		"replay":                              `missing FILE (- is standard input)`,
		"replay a b":                          `unexpected argument "b"`,
		"replay absent.txt":                   `open absent.txt: `,
		"create":                              `ringq create: missing FILE; see "ringq help create"`,
		"create a --queue seq b":              `unexpected argument "b"`,
		"create a --queue ring":               `--queue must be seq, lfq, mpsc, ffq, ffqm, overwrite, spsc or messages, not "ring"`,
		"create a --capacity 0":               `--capacity must be a whole number from 1 to 1073741824, not "0"`,
		"create a --item-size 8":              `messages have no fixed size`,
		"create a --mode 888":                 `--mode must be an octal number from 0 to 777, such as 660, not "888"`,
		"create a --mode 4755":                `not "4755"`,
		"create a --mode g+rw":                `not "g+rw"`,
		"create a --group no-such-group":      `--group must be a group's name or number`,
		"create a --group 4294967295":         `--group must be a group's name or number`,
		"send a --timeout -1s":                `--timeout must be a time of 0 or more, such as 500ms, 5s or 2m, not "-1s"`,
		"send a --timeout soon":               `not "soon"`,
		"send a --timeout=":                   `not ""`,
		"send a --framing json":               `--framing must be lines, nul or length, not "json"`,
		"recv a --count 0":                    `--count must be a whole number from 1 to`,
		"peek a --count -1":                   `not "-1"`,
		"remove":                              `missing FILE`,
		"--version now":                       `unexpected argument "now"`,
		"inspect a --yaml":                    `unknown flag --yaml`,
		"inspect -- a --json":                 `unexpected argument "--json"`,
		"script --queue all":                  `not "all"`,
		"script --ops 0":                      `--ops must be a whole number from 1 to`,
	} {
		got := invoke(app{}, commandLine)
		assert.Equal(t, exitTrouble, got.status, commandLine)
		assert.Empty(t, got.stdout, commandLine)
		assert.Contains(t, got.stderr, cause)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("disk full") }

func TestFailedOutputStopsEveryCommand(t *testing.T) {
	for _, commandLine := range []string{"help", "--version", "verify", "replay -", "script --ops 18446744073709551615"} {
		got := invoke(app{stdin: strings.NewReader("new seq 1"), stdout: fullDisk{}}, commandLine)
		assert.Equal(t, exitTrouble, got.status, commandLine)
		assert.Contains(t, got.stderr, "disk full")
	}
}

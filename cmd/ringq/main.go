// Command ringq makes, feeds, inspects and repairs queue files. It also checks that the C and the
// pure-Go queues behave alike, and writes and replays the scripts by which a port is checked.
//
// Usage:
//
//	ringq create FILE [flags]
//	ringq send FILE [flags]
//	ringq recv FILE [flags]
//	ringq peek FILE [flags]
//	ringq close FILE
//	ringq remove FILE
//	ringq inspect FILE [--json]
//	ringq repair FILE
//	ringq verify [flags]
//	ringq replay FILE
//	ringq script [flags]
//	ringq --version
//
// "ringq help COMMAND" lists a command's flags, and docs/commands.md describes them all.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/cmd/ringq/internal/stdout"
	"github.com/ringq/ringq/cmd/ringq/internal/verify"
)

// The exit statuses, which mean what diff's do.
const (
	exitSame      = 0
	exitDifferent = 1
	exitTrouble   = 2
)

const usage = `ringq works on queue files, and checks its bounded concurrent queues in C and in pure Go.

Usage:
  ringq create FILE [flags]     make an empty queue in a new file
  ringq send FILE [flags]       send each line of standard input as a message
  ringq recv FILE [flags]       write each message to standard output, until the queue is closed
  ringq peek FILE [flags]       show the oldest messages, and take none
  ringq close FILE              close a queue, so that its consumers end once it is empty
  ringq remove FILE             close a queue and remove its file
  ringq inspect FILE [--json]   show a queue's kind, fill and peers, and whether it is wedged
  ringq repair FILE             rebuild a wedged queue with its items, and keep the original

  ringq verify [flags]          compare C with Go, run threaded checksums and measure throughput
  ringq replay FILE             run a script on C and on Go, and print one result a line
  ringq script [flags]          write a random script that leans on the edge cases
  ringq help [COMMAND]          describe a command and its flags
  ringq --version               print the release

Exit status: 0 success, 1 a queue gave a wrong result, 2 bad usage, input or output, or a refusal.
`

const noC = "this build has no C queues (they need cgo, on amd64 or arm64)"

// errDifferent ends a command that has already reported a queue's wrong result.
var errDifferent = errors.New("a queue gave a wrong result")

// An app is all that the commands take from outside, so that tests can supply their own.
type app struct {
	stdin            io.Reader
	stdout, stderr   io.Writer
	onTerminal       bool // whether stderr is one
	stdoutIsTerminal bool // whether stdout is one
	stdoutWasClosed  bool
	awaitHangUp      func() // returns once stdout has no reader; may be nil
	backends         []verify.Backend
	effort           effort
	watch            time.Duration // for a fault in a queue file to go away
}

type command struct {
	run   func(a *app, args []string) error
	usage string
}

var commands = map[string]command{
	"create":  {(*app).create, createUsage},
	"send":    {(*app).send, sendUsage},
	"recv":    {(*app).recv, recvUsage},
	"peek":    {(*app).peek, peekUsage},
	"remove":  {(*app).remove, removeUsage},
	"version": {(*app).version, versionUsage},
	"close":   {(*app).close, closeUsage},
	"inspect": {(*app).inspect, inspectUsage},
	"repair":  {(*app).repair, repairUsage},
	"verify":  {(*app).verify, verifyUsage},
	"replay":  {(*app).replay, replayUsage},
	"script":  {(*app).script, scriptUsage},
}

var commandNames = []string{"create", "send", "recv", "peek", "close", "remove", "inspect", "repair", "verify", "replay", "script", "version", "help"}

func main() {
	a := app{
		stdin:            os.Stdin,
		stdout:           os.Stdout,
		stderr:           os.Stderr,
		onTerminal:       isTerminal(os.Stderr),
		stdoutIsTerminal: isTerminal(os.Stdout),
		stdoutWasClosed:  stdout.WasClosed(),
		awaitHangUp:      stdout.AwaitHangUp,
		backends:         verify.Backends(),
		effort:           fullEffort,
		watch:            fullWatch,
	}
	os.Exit(a.run(os.Args[1:]))
}

// isTerminal is also true of a device such as /dev/null, where progress and escapes do no harm.
func isTerminal(f *os.File) bool {
	info, err := f.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

func (a *app) run(args []string) int {
	if len(args) == 0 {
		fmt.Fprint(a.stderr, usage)
		return exitTrouble
	}
	if isHelp(args[0]) {
		if len(args) == 1 || isHelp(args[1]) {
			return a.finish("ringq", a.print(usage))
		}
		args = []string{args[1], "--help"}
	}
	if args[0] == "--version" || args[0] == "-version" {
		args = append([]string{"version"}, args[1:]...)
	}
	name, err := script.ParseName("the command", args[0], commandNames)
	if err != nil {
		return a.finish("ringq", err)
	}
	err = commands[name].run(a, args[1:])
	if errors.Is(err, flag.ErrHelp) {
		err = a.print(commands[name].usage)
	}
	return a.finish("ringq "+name, err)
}

func isHelp(word string) bool {
	return strings.EqualFold(strings.TrimLeft(word, "-"), "help") || word == "-h"
}

func (a *app) print(text string) error {
	_, err := io.WriteString(a.stdout, text)
	return err
}

func (a *app) finish(name string, err error) int {
	if err == nil {
		return exitSame
	}
	if errors.Is(err, errDifferent) {
		return exitDifferent
	}
	fmt.Fprintf(a.stderr, "%s: %v\n", name, err)
	if errors.As(err, new(verify.Mismatch)) {
		return exitDifferent
	}
	return exitTrouble
}

func (a *app) hasC() bool {
	return a.backends[0].Name == verify.C
}

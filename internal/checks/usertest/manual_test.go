//go:build cgo && (amd64 || arm64) && linux && !race

package usertest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// firstBlock returns the manual's first code block in this language after a heading.
func firstBlock(t *testing.T, heading, language string) string {
	manual, err := os.ReadFile(filepath.Join(checkout(t), "docs", "sharing.md"))
	require.NoError(t, err)
	_, rest, _ := strings.Cut(string(manual), "# "+heading)
	_, rest, found := strings.Cut(rest, "```"+language+"\n")
	require.True(t, found)
	block, _, _ := strings.Cut(rest, "```")
	return block
}

// onlyC is a package that has no use for ringq's Go API.
const onlyC = `package onlyc

// #cgo CFLAGS: -I${SRCDIR}/..
// #include "ringq.h"
import "C"

import _ "github.com/ringq/ringq"

func init() { println(C.GoString(C.ringq_strerror(C.RINGQ_FULL))) }
`

func TestTheManualsStepsWorkInAModuleOutsideTheCheckout(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles the C sources")
	}
	dir := t.TempDir()
	env := append(os.Environ(), "CHECKOUT="+checkout(t), "GOPROXY=off", "GOFLAGS=", "GOWORK=off", "GOTOOLCHAIN=local",
		"GOMODCACHE="+t.TempDir())
	shell := func(script string) (stdout, stderr string) {
		var complaints strings.Builder
		command := exec.Command("sh", "-ec", script)
		command.Dir, command.Env, command.Stderr = dir, env, &complaints
		output, err := command.Output()
		require.NoError(t, err, "%s\n%s", script, &complaints)
		return string(output), complaints.String()
	}
	save := func(name, text string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}

	shell(`go mod init example.com/app; go mod edit -replace "github.com/ringq/ringq=$CHECKOUT"; mkdir onlyc`)
	save("main.go", firstBlock(t, "Give", "go"))
	output, _ := shell(firstBlock(t, "Give", "sh"))
	require.Equal(t, firstBlock(t, "Give", "text"), output)

	save("onlyc/onlyc.go", onlyC)
	save("imports.go", "package main\n\nimport _ \"example.com/app/onlyc\"\n")
	source, _ := shell(`rm ringq.h; go mod vendor; go list -f '{{.Dir}}' github.com/ringq/ringq`)
	require.Contains(t, source, "/vendor/")
	output, remarks := shell(firstBlock(t, "Give", "sh"))
	require.Equal(t, firstBlock(t, "Give", "text"), output)
	require.Contains(t, remarks, "the queue is full")

	opening := func(language string) string {
		return strings.ReplaceAll(firstBlock(t, "Sharing", language), "/dev/shm/", "")
	}
	shell("mkdir consumer producer")
	save("consumer/main.go", fmt.Sprintf(consumerInGo, opening("go")))
	save("producer/main.go", producerInGo)
	save("producer/run.c", "#include <stdio.h>\n#include \"../ringq.h\"\nint run(void) {\n"+opening("c")+"}\n")
	output, _ = shell(`rm -r vendor; CGO_ENABLED=0 go build -o consume ./consumer; go build -o produce ./producer
		./consume & until [ -e events ]; do kill -0 $!; sleep 0.01; done; ./produce || kill $!; wait $!`)
	require.Equal(t, "hello\n", output)
}

// These two run the lines with which the manual opens.
const (
	consumerInGo = `package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/ringq/ringq/pure"
)

func run(ctx context.Context) error {
%s}

func main() {
	if err := run(context.Background()); err != nil {
		panic(err)
	}
}
`
	producerInGo = `package main

// int run(void);
import "C"

import (
	"os"

	_ "github.com/ringq/ringq"
)

func main() { os.Exit(int(C.run())) }
`
)

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"

	"github.com/ringq/ringq/bench/feed"
)

// The producer process of the sharing rows is this program again, with its job in childVariable.
const (
	childVariable = "RINGQ_BENCH_CHILD"
	childPipe     = 3 // the first of ExtraFiles
)

type childWay int

const (
	toQueueFile childWay = iota
	toPipe
	toBufferedPipe
)

type childJob struct {
	Feed feed.Feed
	Way  childWay
	Path string
}

// start runs the job in a new process, and waits for its report.
func (j childJob) start(pipe *os.File) (sent feed.Sent, err error) {
	self, err := os.Executable()
	if err != nil {
		return sent, err
	}
	command := exec.Command(self)
	command.Env = append(os.Environ(), childVariable+"="+string(must(json.Marshal(j))))
	command.ExtraFiles = []*os.File{pipe}
	command.Stderr = os.Stderr
	report, err := command.Output()
	if err != nil {
		return sent, fmt.Errorf("the producer process: %w", err)
	}
	err = json.Unmarshal(report, &sent)
	return sent, err
}

func runChild(encoded string) error {
	var j childJob
	var sent feed.Sent
	err := json.Unmarshal([]byte(encoded), &j)
	if err != nil {
		return err
	}
	switch j.Way {
	case toQueueFile:
		sent, err = j.Feed.QueueFile(j.Path)
	case toPipe:
		sent, err = j.Feed.Pipe(childPipe)
	case toBufferedPipe:
		sent, err = j.Feed.BufferedPipe(childPipe)
	}
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(sent)
}

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// messageExperiments sets Messages beside other ways between two processes. Each round is run by a
// new process, which starts the other: cmessages for C, and this program again for package pure.
func messageExperiments(o options) []experiment {
	cmessages := filepath.Join(filepath.Dir(o.cqueues), "cmessages")
	deaths := 1000
	if o.smoke {
		deaths = 20
	}
	var all []experiment
	for _, language := range []string{"C", "pure"} {
		// An amount of 0 stands for the round's length.
		way := func(name string, size, amount int, m metric) contender {
			return contender{name, func(length time.Duration) (figures, error) {
				job := messageJob{Way: name, Size: size, Amount: amount, CMessages: cmessages}
				if amount == 0 {
					job.Amount = int(length.Microseconds())
				}
				if language == "C" {
					return job.measure(m, messageJob.inC)
				}
				return job.measure(m, messageJob.inGo)
			}}
		}
		add := func(name string, ours, peer contender, g goal) {
			e := duel("messages", name, ours, peer, []goal{g})
			e.column = language
			all = append(all, e)
		}
		versus := func(name, peer string, size int, target float64) {
			add(name, way("Messages", size, 0, throughput), way(peer, size, 0, throughput), goal{metric: throughput, target: target})
		}
		versus("64 bytes, over a seqpacket socket", "socket", 64, 15)
		versus("4 KiB, over a seqpacket socket", "socket", 4096, 3)
		if language == "C" {
			versus("64 bytes, over Boost's message_queue", "Boost", 64, 5)
			add("draining 64-byte messages by next, over peek and pop",
				way("next", 64, 0, throughput), way("pop", 64, 0, throughput), goal{metric: throughput, target: 1.1})
		}
		add("a polled round trip of 64 bytes, over a bare cache line's",
			way("trip", 64, 0, roundTrip), way("line", 64, 0, roundTrip), goal{metric: roundTrip, target: 2})
		add("its floor, a bare ring with a claim, over the same",
			way("bare", 64, 0, roundTrip), way("line", 64, 0, roundTrip), goal{metric: roundTrip})
		add("the consumer's memory after a million messages and 1000 deaths, over that after a tenth",
			way("memory", 64, deaths, resident), way("memory", 64, deaths/10, resident), goal{metric: resident, target: 1.05})
	}
	return all
}

// measure makes a round in a new process, in a directory of its own.
func (j messageJob) measure(m metric, command func(messageJob) *exec.Cmd) (figures, error) {
	dir, err := os.MkdirTemp("/dev/shm", "ringq-bench")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	j.Path = filepath.Join(dir, "queue")
	var figure float64
	answer, err := command(j).Output()
	if err == nil {
		_, err = fmt.Sscan(string(answer), &figure)
	}
	if m == throughput {
		figure /= 1e6
	}
	return figures{m: figure}, err
}

func (j messageJob) inC() *exec.Cmd { return cCommand(j.CMessages, j.Way, j.Path, j.Size, j.Amount) }

func cCommand(program string, arguments ...any) *exec.Cmd {
	command := exec.Command(program)
	for _, argument := range arguments {
		command.Args = append(command.Args, fmt.Sprint(argument))
	}
	command.Stderr = os.Stderr
	return command
}

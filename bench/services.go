package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/ringq/ringq/pure"
)

var openingTime = metric{"time to open", "µs", true}

// serviceRow is a way of csrc/bench/services.cpp. In Go there is only the crowd.
func serviceRow(name, way string, capacity, peers int, m metric, inC bool) cRow {
	return cRow{name, m, func(build string) runner {
		return func(length time.Duration) (figures, error) {
			// The rounds are long, to take in the timers of a crowd's sleepers, and enough wake-ups.
			job := messageJob{Way: way, Capacity: capacity, Peers: peers, Amount: 5 * int(length.Microseconds())}
			return job.measure(m, func(j messageJob) *exec.Cmd {
				if !inC {
					return j.inGo()
				}
				return cCommand(filepath.Join(build, "cservices"), j.Way, j.Path, j.Capacity, j.Peers, j.Amount)
			})
		}
	}}
}

// serviceExperiments has crowds of peers, and the watch.
func serviceExperiments(o options) []experiment {
	many := 1000
	if o.smoke {
		many = 20
	}
	var all []experiment
	add := func(name, column string, ours, peer cRow, target float64) {
		build := filepath.Dir(o.cqueues)
		e := duel("services", name, contender{ours.name, ours.run(build)}, contender{peer.name, peer.run(build)},
			[]goal{{metric: ours.metric, target: target}})
		e.column = column
		all = append(all, e)
	}
	for _, capacity := range []int{messageCapacity, 4096, 256} {
		for _, language := range []string{"C", "pure"} {
			crowd := func(peers int) cRow {
				return serviceRow(fmt.Sprint(peers, " producers"), "crowd", capacity, peers, throughput, language == "C")
			}
			add(fmt.Sprintf("the rate of 1000 waiting producers over 100, capacity %d", capacity), language, crowd(many), crowd(many/10), 0.25)
		}
	}
	opening := func(peers int) cRow {
		return serviceRow(fmt.Sprint(peers, " peers"), "opening", messageCapacity, peers, openingTime, true)
	}
	add("the time to open 1000 peers over 100", "C", opening(many), opening(many/10), 30)
	wake := func(way string) cRow { return serviceRow(way, way, messageCapacity, 1, latencyP50, true) }
	add("the median wake-up through a watch over a pipe's", "C", wake("watch"), wake("pipe"), 2.5)
	return all
}

// produceInACrowd opens the file once for each producer, which so stands for a process. A message has 100 bytes, and
// starts with the producer's number and its count of messages.
func (j messageJob) produceInACrowd() {
	var producers sync.WaitGroup
	for number := range uint32(j.Peers) {
		m := must(pure.OpenMessages(j.Path))
		producers.Go(func() {
			message := make([]byte, 100)
			binary.LittleEndian.PutUint32(message, number)
			var err error
			for count := uint32(0); err == nil; count++ {
				binary.LittleEndian.PutUint32(message[4:], count)
				err = m.Enqueue(background, message)
			}
			if !errors.Is(err, pure.ErrClosed) {
				panic(err)
			}
		})
	}
	succeed(syscall.Close(childPipe)) // all have started
	producers.Wait()
}

func (j messageJob) crowd() float64 {
	if j.IsOtherEnd {
		j.produceInACrowd()
		return 0
	}
	m := must(pure.CreateMessages(j.Path, j.Capacity))
	started, itsEnd, err := os.Pipe()
	succeed(err)
	producers := j.spawn(itsEnd)
	succeed(itsEnd.Close())
	must(io.ReadAll(started))
	counts, backlog := make([]uint32, j.Peers), m.Len()
	var start, end time.Time
	var rate float64
	n := 0
	for message := range m.All(background) {
		count := &counts[binary.LittleEndian.Uint32(message)]
		if binary.LittleEndian.Uint32(message[4:]) != *count {
			panic("a message is lost")
		}
		*count++
		if n == backlog {
			start, end = time.Now(), j.end()
		} else if n > backlog && rate == 0 && n%16 == 0 && time.Now().After(end) {
			rate = float64(n-backlog) / time.Since(start).Seconds()
			m.Close()
		}
		n++
	}
	succeed(errors.Join(m.Err(), producers.Wait()))
	return rate
}

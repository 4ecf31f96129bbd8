package main

import (
	"encoding/binary"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// A pacer calls send once in each gap, on average, and returns the CPU time to charge to the queue.
// Go's own timers are too coarse for this. There are two pacers because the scheduler treats them
// differently: a woken consumer runs at once only if its waker goes to sleep.
type pacer func(items int, gap time.Duration, send func()) (cpu time.Duration, err error)

// busyPacer watches the clock on a thread of its own. Of that thread's time it charges only what
// is spent sending; of every other thread's, all.
func busyPacer(items int, gap time.Duration, send func()) (time.Duration, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	otherThreads := func() time.Duration {
		return readClock(unix.CLOCK_PROCESS_CPUTIME_ID) - readClock(unix.CLOCK_THREAD_CPUTIME_ID)
	}

	var sending time.Duration
	before, start := otherThreads(), time.Now()
	for i := range items {
		now := time.Since(start)
		for now < time.Duration(i+1)*gap {
			now = time.Since(start)
		}
		send()
		sending += time.Since(start) - now
	}
	return sending + otherThreads() - before, nil
}

// idlePacer sleeps in Go's network poller, as a server does, on a kernel timer. It sends one item
// for each tick, missed ones included, and charges all of the process's time.
func idlePacer(items int, gap time.Duration, send func()) (time.Duration, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return 0, err
	}
	timer := os.NewFile(uintptr(fd), "timer")
	defer timer.Close()
	period := unix.NsecToTimespec(int64(gap))
	if err := unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Interval: period, Value: period}, nil); err != nil {
		return 0, err
	}

	before := readClock(unix.CLOCK_PROCESS_CPUTIME_ID)
	for ticks := make([]byte, 8); items > 0; {
		if _, err := timer.Read(ticks); err != nil {
			return 0, err
		}
		for range min(items, int(binary.NativeEndian.Uint64(ticks))) {
			send()
			items--
		}
	}
	return readClock(unix.CLOCK_PROCESS_CPUTIME_ID) - before, nil
}

func readClock(id int32) time.Duration {
	var now unix.Timespec
	if err := unix.ClockGettime(id, &now); err != nil {
		panic(err)
	}
	return time.Duration(now.Nano())
}

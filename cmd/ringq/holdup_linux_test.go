package main

import (
	"context"
	"fmt"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
)

func init() {
	roles["producer that stops"] = func() {
		m, err := ringq.OpenMessages(os.Args[1])
		if err != nil {
			panic(err)
		}
		r, err := m.EnqueuePrepare(context.Background(), 1)
		if err != nil {
			panic(err)
		}
		_ = syscall.Kill(os.Getpid(), syscall.SIGSTOP)
		time.Sleep(time.Hour)
		r.Abort()
	}
}

func TestInspectNamesTheProcessWhoseReservationHoldsUpTheQueue(t *testing.T) {
	path := created(t, "--capacity 256")
	require.NoError(t, opened(t, path).TryEnqueue([]byte("a")))
	stopped := func() (pid int, end func()) {
		cmd := child(t, "producer that stops", path)
		require.NoError(t, cmd.Start())
		_, err := syscall.Wait4(cmd.Process.Pid, nil, syscall.WUNTRACED, nil)
		require.NoError(t, err)
		succeed(t, "send "+path, "b\n")
		return cmd.Process.Pid, func() { kill(cmd) }
	}
	first, endFirst := stopped()
	second, endSecond := stopped()

	i := inspected(t, path)
	assert.Equal(t, &holdUp{PID: first, Behind: 2}, i.HeldUp)
	assert.ElementsMatch(t, []int{first, second}, i.Stopped)
	assert.True(t, i.isSound())

	endFirst()
	assert.Contains(t, succeed(t, "inspect --json "+path, ""), fmt.Sprintf(`"stopped":[%d],"held_up":{"pid":%[1]d,"behind":1}`, second))
	assert.Contains(t, succeed(t, "inspect "+path, ""), fmt.Sprintf(
		"stopped:  pid %d\nheld up:  by pid %[1]d, with 1 message behind its unfinished one\nwedged:   no\nreason:   the queue is held up: pid %[1]d ", second))

	endSecond()
	assert.Nil(t, inspected(t, path).HeldUp)
}

func TestInspectSaysThatAProcessItCannotSeeHoldsUpTheQueue(t *testing.T) {
	path := abandoned(t)
	defer lock(t, path, 1, 1)() // all that shows of a peer in another container
	assert.Contains(t, succeed(t, "inspect "+path, ""), "held up:  by a process that this user cannot see, with 1 message behind")
}

func TestAReservationThatEndsDuringTheWatchHoldsUpNothing(t *testing.T) {
	path := created(t, "--capacity 256")
	r, err := opened(t, path).EnqueuePrepare(t.Context(), 1)
	require.NoError(t, err)
	done := make(chan outcome)
	go func() { done <- invoke(app{watch: 4 * time.Second}, "inspect "+path) }()
	time.Sleep(10 * time.Millisecond)
	require.NoError(t, r.Commit(1))
	got := <-done
	assert.Contains(t, got.stdout, "wedged:   no\n")
	assert.NotContains(t, got.stdout, "held up")
}

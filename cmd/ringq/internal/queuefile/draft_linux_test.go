package queuefile

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/qfile"
)

const draftVariable = "RINGQ_TEST_DRAFT"

// As a child, the test binary holds a draft beside its argument, and says whether that has a name.
func TestMain(m *testing.M) {
	switch os.Getenv(draftVariable) {
	case "":
		m.Run()
		return
	case "named":
		newDraft = qfile.NewNamedDraft
	}
	panic(withDraft(os.Args[1], func(d *qfile.Draft) error {
		fmt.Println(d.IsNamed)
		time.Sleep(time.Hour)
		return nil
	}))
}

func TestASignalEndsTheProcessAndLeavesNoDraft(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	for _, sort := range []string{"usual", "named"} {
		for _, s := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGKILL} {
			if signal.Ignored(s) { // as under nohup, and then so does the child
				continue
			}
			dir := t.TempDir()
			args := append(strings.Fields(os.Getenv("RINGQ_TEST_EXEC")), os.Args[0], filepath.Join(dir, "q"))
			cmd := exec.Command(args[0], args[1:]...)
			cmd.Env = append(os.Environ(), draftVariable+"="+sort)
			out, err := cmd.StdoutPipe()
			require.NoError(t, err)
			require.NoError(t, cmd.Start())
			isNamed, err := bufio.NewReader(out).ReadString('\n')
			require.NoError(t, err)

			require.NoError(t, cmd.Process.Signal(s))
			require.EqualError(t, cmd.Wait(), "signal: "+s.String())
			left, err := os.ReadDir(dir)
			require.NoError(t, err)
			assert.Equal(t, s == syscall.SIGKILL && isNamed == "true\n", len(left) > 0, "%s, %v", sort, s)
		}
	}
}

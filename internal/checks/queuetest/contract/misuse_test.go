//go:build race

package contract

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestTwoProducersAreReportedWhereOneIsAllowed(t *testing.T) {
	all.Where(func(k qt.Kind) bool { return k.OneProducer }).Run(t, func(t *testing.T, s qt.Subject) {
		for _, call := range qt.SendCalls(s.Kind) {
			requireReport(t, call, "producer", func(q qt.Queue) {
				_, _ = q.Send(qt.Cancelled(), call, []uint64{1})
			}, s.Make(t, 2))
		}
	})
}

func TestTwoConsumersAreReportedWhereOneIsAllowed(t *testing.T) {
	all.Where(func(k qt.Kind) bool { return k.OneConsumer }).Run(t, func(t *testing.T, s qt.Subject) {
		for _, call := range qt.ReceiveCalls(s.Kind) {
			requireReport(t, call, "consumer", func(q qt.Queue) {
				_, _ = q.Receive(forever, call, []uint64{0})
			}, s.Make(t, 2))
		}
	})
}

// requireReport runs this test again in a child process, where two goroutines make the call until
// the process dies. It must die of a panic that names the rule.
func requireReport(t *testing.T, call qt.Call, role string, misuse func(qt.Queue), q qt.Queue) {
	const inChild = "RINGQ_TEST_MISUSE"
	t.Run(string(call), func(t *testing.T) {
		if os.Getenv(inChild) != "" {
			qt.Together(2, func(int) {
				for {
					misuse(q)
				}
			})
		}
		self, err := os.Executable()
		require.NoError(t, err)
		only := "-test.run=^" + strings.ReplaceAll(t.Name(), "/", "$/^") + "$"
		command := append(strings.Fields(os.Getenv("RINGQ_TEST_EXEC")), self, only, "-test.timeout=1m")
		child := exec.Command(command[0], command[1:]...)
		child.Env = append(os.Environ(), inChild+"=1", "GORACE=halt_on_error=0")
		output, err := child.CombinedOutput()
		require.Error(t, err)
		report := fmt.Sprintf(`panic: .*%s.* single %s`, q.Name, role)
		require.Regexp(t, report, string(output))
	})
}

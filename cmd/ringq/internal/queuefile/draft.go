package queuefile

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/ringq/ringq/internal/qfile"
)

// newDraft is a variable so that a test can do without unnamed files.
var newDraft = qfile.NewDraft

// withDraft runs use on a new draft beside path. Where a draft needs a name, that is removed even if
// the process is interrupted, terminated or hung up on.
func withDraft(path string, use func(d *qfile.Draft) error) error {
	signals, handled := make(chan os.Signal, 1), make(chan struct{})
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) {
			signal.Notify(signals, s)
		}
	}
	d, err := newDraft(path)
	go func() {
		defer close(handled)
		if s, isSignalled := <-signals; isSignalled {
			if err == nil && d.IsNamed {
				_ = os.Remove(d.Path)
			}
			dieOf(s)
		}
	}()
	defer func() {
		signal.Stop(signals)
		close(signals)
		<-handled
	}()
	if err != nil {
		return err
	}
	defer d.Discard()
	return use(d)
}

// dieOf lets a signal that was caught end the process, so that a shell sees why it ended.
func dieOf(s os.Signal) {
	signal.Reset(s)
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(s) == nil {
		select {}
	}
}

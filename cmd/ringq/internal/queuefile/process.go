package queuefile

// What /proc says of a process. It says nothing of one that has ended, or is another user's.

import (
	"fmt"
	"os"
	"strconv"
	"strings"
)

// isStopped reports whether a signal or a debugger has stopped a process.
func isStopped(pid int) bool {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	afterName := string(text[strings.LastIndexByte(string(text), ')')+1:])
	return strings.HasPrefix(afterName, " T") || strings.HasPrefix(afterName, " t")
}

// isLockedBy reports whether a process holds the lock on one byte of the file. A lock of an open file
// description names no process, but shows in the fdinfo of each descriptor that holds it.
func (f *file) isLockedBy(pid int, at int64) bool {
	own, err := f.os.Stat()
	if err != nil {
		return false
	}
	descriptors, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fdinfo", pid))
	for _, fd := range descriptors {
		info, _ := os.ReadFile(fmt.Sprintf("/proc/%d/fdinfo/%s", pid, fd.Name()))
		if !listsLock(string(info), at) {
			continue
		}
		if locked, err := os.Stat(fmt.Sprintf("/proc/%d/fd/%s", pid, fd.Name())); err == nil && os.SameFile(own, locked) {
			return true
		}
	}
	return false
}

// listsLock looks for a line such as "lock: 1: OFDLCK ADVISORY WRITE -1 00:1a:77 0 1", which ends in the
// first byte and the last. The system joins the locks on neighbouring bytes.
func listsLock(fdinfo string, at int64) bool {
	for line := range strings.Lines(fdinfo) {
		if fields := strings.Fields(line); len(fields) > 2 && fields[0] == "lock:" {
			first, firstErr := strconv.ParseInt(fields[len(fields)-2], 10, 64)
			last, lastErr := strconv.ParseInt(fields[len(fields)-1], 10, 64)
			if firstErr == nil && lastErr == nil && first <= at && at <= last {
				return true
			}
		}
	}
	return false
}

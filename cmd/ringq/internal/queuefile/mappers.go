package queuefile

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"unsafe"
)

// A mapping is a line of /proc/PID/maps.
type mapping struct {
	start, end, offset uint64
	access             string
	device, inode      string
}

// mappingsOf gives those shared mappings of a process that are of files. It gives none for a process
// that has ended, or is another user's.
func mappingsOf(pid string) (mappings []mapping) {
	text, _ := os.ReadFile("/proc/" + pid + "/maps")
	for line := range strings.Lines(string(text)) {
		if _, rest, _ := strings.Cut(line, " "); len(rest) < 4 || rest[3] != 's' {
			continue
		}
		var m mapping
		if _, err := fmt.Sscanf(line, "%x-%x %s %x %s %s", &m.start, &m.end, &m.access, &m.offset, &m.device, &m.inode); err == nil {
			mappings = append(mappings, m)
		}
	}
	return mappings
}

// ownMapping tells how /proc names the file. On btrfs and overlayfs, stat names another device.
func (f *file) ownMapping() (mapping, error) {
	address := uint64(uintptr(unsafe.Pointer(&f.mapping[0])))
	for _, m := range mappingsOf("self") {
		if m.start <= address && address < m.end {
			return m, nil
		}
	}
	return mapping{}, errors.New("/proc is not mounted")
}

// mappers gives a process ID for each writable mapping of the file's header.
func (f *file) mappers() (pids []int, err error) {
	own, err := f.ownMapping()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, notAProcess := strconv.Atoi(entry.Name())
		if notAProcess != nil {
			continue
		}
		for _, m := range mappingsOf(entry.Name()) {
			if m.device == own.device && m.inode == own.inode && m.offset == 0 && m.access[1] == 'w' {
				pids = append(pids, pid)
			}
		}
	}
	return pids, err
}

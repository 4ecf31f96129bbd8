//go:build unix

package qfile

import (
	"encoding/binary"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
)

// emulatesAtomics reports whether Go makes its 64-bit atomics with a lock inside the process. It
// does on 32-bit MIPS, and on ARM unless the program was built for ARMv7 or the processor has LPAE.
func emulatesAtomics() bool {
	switch runtime.GOARCH {
	case "mips", "mipsle":
		return true
	case "arm":
		return !isBuiltForARMv7() && !hasLPAE()
	}
	return false
}

func isBuiltForARMv7() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.ContainsFunc(info.Settings, func(s debug.BuildSetting) bool {
		return s.Key == "GOARM" && strings.HasPrefix(s.Value, "7")
	})
}

// hasLPAE reads the auxiliary vector, which is pairs of a tag and a value. If it cannot, it says no.
func hasLPAE() bool {
	const tagHWCAP, bitLPAE = 16, 1 << 20
	vector, _ := os.ReadFile("/proc/self/auxv")
	for ; len(vector) >= 8; vector = vector[8:] {
		if binary.LittleEndian.Uint32(vector) == tagHWCAP {
			return binary.LittleEndian.Uint32(vector[4:])&bitLPAE != 0
		}
	}
	return false
}

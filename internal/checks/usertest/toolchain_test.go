//go:build (amd64 || arm64) && linux && !race

package usertest

import (
	"debug/elf"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var toolchains = flag.Bool("toolchains", false, "also build with clang and musl-gcc, which must be installed")

// The user's C defines each name that ringq's own sources start with rq_.
func TestAProgramsOwnCMayUseOurInternalNames(t *testing.T) {
	u := userOfCheckout(t)
	sources, err := filepath.Glob(filepath.Join(checkout(t), "[a-z]*.[ch]*"))
	require.NoError(t, err)
	private, err := filepath.Glob(filepath.Join(checkout(t), "csrc", "core", "*.[ch]"))
	require.NoError(t, err)
	var names []string
	for _, source := range slices.Concat(sources, private) {
		text, err := os.ReadFile(source)
		require.NoError(t, err)
		names = append(names, regexp.MustCompile(`\brq_\w+`).FindAllString(string(text), -1)...)
	}
	slices.Sort(names)
	require.Contains(t, names, "rq_free")
	var own strings.Builder
	for _, name := range slices.Compact(names) {
		fmt.Fprintf(&own, "int %s(void) { return 42; }\n", name)
	}
	u.save("own.c", own.String())
	u.save("own.go", "package main\n\n// int rq_free(void);\nimport \"C\"\n\nfunc init() { println(C.rq_free()) }\n")
	require.Equal(t, "42\nc 7 7 7", u.run("go", "run", "."))
}

// Go links with CXX, as one file is C++, and that adds the C++ library to the command.
func TestToolchainsBuildAProgramThatNeedsOnlyTheCLibrary(t *testing.T) {
	for _, c := range []struct{ cc, cxx, libc string }{
		{"gcc", "g++", "libc.so.6"},
		{"clang", "clang++", "libc.so.6"},
		{"musl-gcc", "musl-gcc", "libc.so"},
		{"musl-gcc", "g++", "libc.so.6"},
	} {
		t.Run(c.cc+","+c.cxx, func(t *testing.T) {
			if !*toolchains {
				t.Skip("make test-users runs this")
			}
			u := userOfCheckout(t)
			u.env = append(u.env, "CC="+c.cc, "CXX="+c.cxx)
			u.run("go", "build", "-o", "app")
			app := filepath.Join(u.dir, "app")
			require.Equal(t, "c 7 7 7", u.run(app))

			program, err := elf.Open(app)
			require.NoError(t, err)
			defer program.Close()
			needed, err := program.ImportedLibraries()
			require.NoError(t, err)
			assert.Contains(t, needed, c.libc)
			for _, library := range needed {
				assert.NotRegexp(t, `c\+\+|gcc_s`, library)
			}
		})
	}
}

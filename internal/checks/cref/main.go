// Command cref reads the library's C and C++ sources, writes the tables in
// docs/reference, and checks the rules that those tables rest on.
//
// C goes through modernc.org/cc/v4 (parse.go). What that parser does not see,
// C++ and the #if branches of other platforms, is read token by token (scan.go).
// Both fill one model (library.go), from which come the tables (render.go) and
// the checks (check.go). It needs no C compiler and reads no system header.
package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

//go:generate go run . ../../..

const referenceDir = "docs/reference"

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: cref CHECKOUT")
		os.Exit(2)
	}
	if err := generate(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// generate writes the tables under root, and then reports each broken rule.
func generate(root string) error {
	lib, err := load(os.DirFS(root))
	if err != nil {
		return err
	}
	dir := filepath.Join(root, referenceDir)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for name, text := range render(lib) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			return err
		}
	}
	return errors.Join(check(lib)...)
}

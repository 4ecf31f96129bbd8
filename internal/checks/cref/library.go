package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
)

// coreDir holds the library's private layers.
const coreDir = "csrc/core"

// A library is the C and C++ files at the top of a checkout, and then those in coreDir.
type library []*file

// A file is one source file and what was found in it. Line numbers serve to find
// comments and to report problems; they never reach the tables.
type file struct {
	name string
	text string
	lexed
	findings
	structs    []record
	prototypes []site       // the functions that it declares or defines
	parsed     map[int]bool // the lines that the C parser saw
}

// findings are what both readers look for.
type findings struct {
	functions  []site
	operations []operation
	plainUses  []site // of an atomic object, outside any atomic call
}

// A site is a name and the line where it stands.
type site struct {
	name string
	line int
}

// An operation is one call of an atomic function.
type operation struct {
	site
	function string
	fields   []string // what it may act on
	orders   []string // success first; none if the call does not spell them out
	reason   string   // the comment above its statement
}

type record struct {
	name        string
	size, align int64
	members     []member
}

type member struct {
	site
	typ          string
	offset, size int64
	atomic       bool
	note         string
}

func (f *file) isC() bool {
	return path.Ext(f.name) == ".c" || path.Ext(f.name) == ".h"
}

// load reads every C and C++ file of the library in sources.
func load(sources fs.FS) (library, error) {
	lib, err := readFiles(sources)
	if err != nil {
		return nil, err
	}
	if err := parseC(lib); err != nil {
		return nil, err
	}
	shared := sharedNames(lib)
	for _, f := range lib {
		f.addUnparsed(scan(f, shared))
	}
	return lib, nil
}

func readFiles(sources fs.FS) (library, error) {
	top, _ := fs.Glob(sources, "*") // only a bad pattern is an error
	core, _ := fs.Glob(sources, coreDir+"/*")
	var lib library
	for _, name := range slices.Concat(top, core) {
		if !slices.Contains([]string{".c", ".h", ".cpp", ".hpp"}, path.Ext(name)) {
			continue
		}
		data, err := fs.ReadFile(sources, name)
		if err != nil {
			return nil, err
		}
		text := strings.ReplaceAll(string(data), "\r\n", "\n")
		lib = append(lib, &file{name: name, text: text, lexed: lex(text), parsed: map[int]bool{}})
	}
	if len(lib) == 0 {
		return nil, errors.New("the directory holds no C or C++ file")
	}
	return lib, nil
}

// addUnparsed adds the findings on lines that the C parser did not see.
func (f *file) addUnparsed(scanned findings) {
	f.functions = merge(f.functions, scanned.functions, f.parsed)
	f.operations = merge(f.operations, scanned.operations, f.parsed)
	f.plainUses = merge(f.plainUses, scanned.plainUses, f.parsed)
}

func (s site) at() int { return s.line }

func merge[T interface{ at() int }](found, scanned []T, parsed map[int]bool) []T {
	for _, item := range scanned {
		if !parsed[item.at()] {
			found = append(found, item)
		}
	}
	slices.SortStableFunc(found, func(a, b T) int { return cmp.Compare(a.at(), b.at()) })
	return found
}

func (f *file) problem(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", f.name, line, fmt.Sprintf(format, args...))
}

// pairCAS is the project's 128-bit compare-and-swap, whose orders are fixed.
const pairCAS = "rq_pair_cas"

var (
	atomicCall  = regexp.MustCompile(`^(atomic_|__atomic_|__c11_atomic_|__sync_|` + pairCAS + `$)`)
	memoryOrder = regexp.MustCompile(`(?i)^(?:(?:std::)?memory_order|__ATOMIC)_(relaxed|consume|acquire|release|acq_rel|seq_cst)$`)
)

func isFence(name string) bool { return strings.HasSuffix(name, "_fence") }

// ordersOf returns the memory orders that a call spells out, or nil.
func ordersOf(name string, args []string) []string {
	count := 1
	switch {
	case name == pairCAS:
		return []string{"seq_cst", "relaxed"}
	case strings.Contains(name, "compare_exchange"):
		count = 2
	}
	if len(args) < count {
		return nil
	}
	var orders []string
	for _, arg := range args[len(args)-count:] {
		match := memoryOrder.FindStringSubmatch(arg)
		if match == nil {
			return nil
		}
		orders = append(orders, strings.ToLower(match[1]))
	}
	return orders
}

package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
)

// flags is a flag.FlagSet whose errors name a flag as the usage does, and say what it takes.
type flags struct {
	set      *flag.FlagSet
	badValue error
}

var flagWording = strings.NewReplacer(
	"flag provided but not defined: -", "unknown flag --",
	"flag needs an argument: -", "missing value for --")

func newFlags(command string) *flags {
	f := &flags{set: flag.NewFlagSet(command, flag.ContinueOnError)}
	f.set.SetOutput(io.Discard)
	return f
}

func define[T any](f *flags, name string, into *T, parse func(what, word string) (T, error)) {
	f.set.Func(name, "", func(word string) error {
		*into, f.badValue = parse("--"+name, word)
		return f.badValue
	})
}

func choice[S ~string](f *flags, name string, into *S, choices ...S) {
	define(f, name, into, func(what, word string) (S, error) {
		return script.ParseName(what, word, choices)
	})
}

func (f *flags) number(name string, into *uint64, least, most uint64) {
	define(f, name, into, func(what, word string) (uint64, error) {
		return script.ParseNumber(what, word, least, most)
	})
}

// seed defines --seed. Its default is random, and short enough to type.
func (f *flags) seed(into *uint64) {
	*into = rand.Uint64N(1e9)
	f.number("seed", into, 0, math.MaxUint64)
}

// parse reads the flags, and returns the other arguments: one for each name in wanted.
func (f *flags) parse(args []string, wanted ...string) ([]string, error) {
	rest, err := f.parseAnywhere(args)
	switch {
	case f.badValue != nil:
		return nil, f.badValue
	case errors.Is(err, flag.ErrHelp):
		return nil, err
	case err != nil:
		err = errors.New(flagWording.Replace(err.Error()))
	case len(rest) > len(wanted):
		err = fmt.Errorf("unexpected argument %q", rest[len(wanted)])
	case len(rest) < len(wanted):
		err = fmt.Errorf("missing %s", wanted[len(rest)])
	default:
		return rest, nil
	}
	return nil, fmt.Errorf(`%w; see "ringq help %s"`, err, f.set.Name())
}

// parseAnywhere takes flags before and after the other arguments, up to a "--".
func (f *flags) parseAnywhere(args []string) (others []string, err error) {
	for {
		if err := f.set.Parse(args); err != nil {
			return nil, err
		}
		rest := f.set.Args()
		if used := len(args) - len(rest); len(rest) == 0 || used > 0 && args[used-1] == "--" {
			return append(others, rest...), nil
		}
		others, args = append(others, rest[0]), rest[1:]
	}
}

package script

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"strings"
)

// A Line is an op and its place in a script, counted from 1.
type Line struct {
	Op
	Number int64
}

// Parse yields the ops of the script in r as it reads them, holding one line at a time. The first
// op is a New. An error, which starts with its line number, ends the sequence.
// The C twin is csrc/conformance/replay.c.
func Parse(r io.Reader) iter.Seq2[Line, error] {
	return func(yield func(Line, error) bool) {
		lines, err := newLineReader(r)
		if err != nil {
			yield(Line{}, fmt.Errorf("line 1: %w", err))
			return
		}
		var kind Kind // of the queue, once there is one
		for number := int64(1); ; number++ {
			text, err := lines.next()
			if errors.Is(err, io.EOF) {
				return
			}
			var op Op
			if err == nil {
				words := splitWords(text)
				if len(words) == 0 {
					continue
				}
				op, err = parseOp(words[0], words[1:])
			}
			if op.Verb == New {
				kind = op.Kind
			}
			if err == nil {
				err = checkQueue(kind, op.Verb)
			}
			if err != nil {
				yield(Line{}, fmt.Errorf("line %d: %w", number, err))
				return
			}
			if !yield(Line{op, number}, nil) {
				return
			}
		}
	}
}

func checkQueue(kind Kind, verb Verb) error {
	switch {
	case kind == "":
		return errors.New(`there is no queue yet: start with "new KIND CAPACITY"`)
	case verb == ForceEnqueue && !kind.Rules().Evicts:
		return fmt.Errorf("%s needs a seq queue, and this one is %s", verb, kind)
	}
	return nil
}

// splitWords drops the comment. No-break spaces come with text pasted from a web page, and
// byte-order marks turn up wherever two files were joined.
func splitWords(line string) []string {
	line, _, _ = strings.Cut(line, "#")
	return strings.FieldsFunc(line, func(r rune) bool {
		return r == ' ' || r == '\t' || r == '\u00A0' || r == '\uFEFF'
	})
}

var parameters = map[Verb]string{New: " KIND CAPACITY", Enqueue: " ITEM", ForceEnqueue: " ITEM", DequeueBatch: " COUNT"}

func parseOp(word string, args []string) (Op, error) {
	verb, err := ParseName("the operation", word, verbs)
	if err != nil {
		return Op{}, err
	}
	if verb != EnqueueBatch && len(args) != strings.Count(parameters[verb], " ") {
		return Op{}, fmt.Errorf(`expected "%s%s"`, verb, parameters[verb])
	}
	switch verb {
	case New:
		kind, err := ParseName("the kind", args[0], Kinds)
		if err != nil {
			return Op{}, err
		}
		capacity, err := ParseNumber("the capacity", args[1], 1, MaxCapacity)
		return Op{Verb: verb, Kind: kind, N: int(capacity)}, err
	case DequeueBatch:
		count, err := ParseNumber("the count", args[0], 0, MaxBatch)
		return Op{Verb: verb, N: int(count)}, err
	default:
		items, err := parseItems(args)
		return Op{Verb: verb, Items: items}, err
	}
}

func parseItems(words []string) ([]uint64, error) {
	var items []uint64
	for _, word := range words {
		item, err := ParseNumber("an item", word, 0, math.MaxUint64)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

// Package script reads, writes and generates scripts: lists of queue operations, one to a line.
// docs/commands.md defines the language, and csrc/conformance holds a reader for it in C.
package script

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ringq/ringq/internal/kinds"
)

// The limits of the language. They keep one line from asking for all of a machine's memory.
const (
	MaxLine     = 1 << 16 // bytes of UTF-8
	MaxCapacity = 1 << 24
	MaxBatch    = 1 << 16
)

// A Kind is the name of a queue whose items have one size.
type Kind string

// Kinds lists every kind.
var Kinds = func() (all []Kind) {
	for _, k := range kinds.All {
		all = append(all, Kind(k.Word()))
	}
	return all
}()

// Rules returns the row of one of the [Kinds].
func (k Kind) Rules() kinds.Kind { return kinds.All[slices.Index(Kinds, k)] }

// A Verb is the first word of a line.
type Verb string

// The verbs.
const (
	New          Verb = "new"
	Enqueue      Verb = "enqueue"
	ForceEnqueue Verb = "force_enqueue"
	Dequeue      Verb = "dequeue"
	EnqueueBatch Verb = "enqueue_batch"
	DequeueBatch Verb = "dequeue_batch"
	Len          Verb = "len"
	Dropped      Verb = "dropped"
	Close        Verb = "close"
)

var verbs = []Verb{New, Enqueue, ForceEnqueue, Dequeue, EnqueueBatch, DequeueBatch, Len, Dropped, Close}

// An Op is one line of a script.
type Op struct {
	Verb  Verb
	Kind  Kind     // for New
	N     int      // New's capacity, or DequeueBatch's count
	Items []uint64 // for the enqueues
}

// String returns the op's line, without a newline.
func (op Op) String() string {
	switch {
	case op.Verb == New:
		return fmt.Sprint(op.Verb, " ", op.Kind, " ", op.N)
	case op.Verb == DequeueBatch:
		return fmt.Sprint(op.Verb, " ", op.N)
	case len(op.Items) > 0:
		return string(op.Verb) + " " + FormatItems(op.Items)
	default:
		return string(op.Verb)
	}
}

// FormatItems returns the items with a space between each two.
func FormatItems(items []uint64) string {
	var text []byte
	for i, item := range items {
		if i > 0 {
			text = append(text, ' ')
		}
		text = strconv.AppendUint(text, item, 10)
	}
	return string(text)
}

// ParseName returns the lower-case choice that word spells, whatever the case of its letters.
// An error starts with what.
func ParseName[S ~string](what, word string, choices []S) (S, error) {
	i := slices.IndexFunc(choices, func(choice S) bool {
		// Equal lengths rule out the non-ASCII letters that fold to k and s.
		return len(word) == len(choice) && strings.EqualFold(word, string(choice))
	})
	if i >= 0 {
		return choices[i], nil
	}
	return "", fmt.Errorf("%s must be %s, not %.40q", what, List(choices...), word)
}

// List spells out two or more choices: "a, b or c".
func List[S ~string](choices ...S) string {
	list := string(choices[0])
	for _, choice := range choices[1 : len(choices)-1] {
		list += ", " + string(choice)
	}
	return list + " or " + string(choices[len(choices)-1])
}

// ParseNumber returns the decimal number that word spells. An error starts with what.
func ParseNumber(what, word string, least, most uint64) (uint64, error) {
	n, err := strconv.ParseUint(word, 10, 64)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%s must be a whole number from %d to %d, not %.40q", what, least, most, word)
	}
	return n, nil
}

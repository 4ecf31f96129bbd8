// Package kinds is the one table of the kinds of queue. The packages, the command, the checks and
// the benchmarks take their names, rules and loops from it.
package kinds

import (
	"slices"
	"strings"
)

// Kind is an algorithm, and all that code outside it needs to know of it.
type Kind struct {
	ID   int // C's ringq_kind
	Name string

	OneProducer  bool
	OneConsumer  bool
	Overwrites   bool // a full queue drops its oldest item
	IsLockFree   bool // no call in flight makes a try say full or empty early
	WaitsForSlot bool // in Go, unless it is shared, a try waits for such a call instead
	Evicts       bool // it has ForceEnqueue
	Skips        bool // producers pass a slot that is still held, and the head can pass the tail
	TakesBack    bool // a producer claims first, and moves the tail back if there was no room
	WorksInPlace bool // it has prepare and commit
	SurvivesKill bool // a process that dies in a call holds up no other

	// Of the C ring alone.
	NeedsPairCAS bool
	CountsClaims bool    // the tail counts claims and the head is a position, so they tell if it is empty
	MostBytes    uintptr // in an item, or 0 for no limit
}

// The kinds.
var (
	Seq       = Kind{ID: 1, Name: "Seq", WaitsForSlot: true, Evicts: true, CountsClaims: true}
	LFQ       = Kind{ID: 2, Name: "LFQ", IsLockFree: true, SurvivesKill: true, NeedsPairCAS: true, MostBytes: 8}
	MPSC      = Kind{ID: 3, Name: "MPSC", OneConsumer: true, TakesBack: true, CountsClaims: true}
	FFQ       = Kind{ID: 4, Name: "FFQ", OneProducer: true, Skips: true, CountsClaims: true}
	FFQM      = Kind{ID: 5, Name: "FFQM", Skips: true, NeedsPairCAS: true, CountsClaims: true}
	Overwrite = Kind{ID: 6, Name: "Overwrite", OneProducer: true, OneConsumer: true, Overwrites: true, WorksInPlace: true}
	SPSC      = Kind{ID: 7, Name: "SPSC", OneProducer: true, OneConsumer: true, WorksInPlace: true, SurvivesKill: true, CountsClaims: true}
	Messages  = Kind{ID: 8, Name: "Messages", SurvivesKill: true} // which refuses a second consumer by itself

	// All lists the kinds whose items have one size, which is all but Messages.
	All = []Kind{Seq, LFQ, MPSC, FFQ, FFQM, Overwrite, SPSC}
)

// ByID returns the kind in [All] that has this ID, or nil.
func ByID(id int) *Kind {
	for i := range All {
		if All[i].ID == id {
			return &All[i]
		}
	}
	return nil
}

// Where returns the kinds in [All] that have a property.
func Where(has func(Kind) bool) []Kind {
	return slices.DeleteFunc(slices.Clone(All), func(k Kind) bool { return !has(k) })
}

// Names returns the kinds' names.
func Names(of []Kind) []string {
	names := make([]string, len(of))
	for i, k := range of {
		names[i] = k.Name
	}
	return names
}

// Word is the name as commands, scripts and file names spell it.
func (k Kind) Word() string { return strings.ToLower(k.Name) }

// Fits reports whether the C ring can hold items of this size.
func (k Kind) Fits(itemSize uint64) bool { return k.MostBytes == 0 || itemSize <= uint64(k.MostBytes) }

// Producers returns n, or 1 if the kind allows no more.
func (k Kind) Producers(n int) int {
	if k.OneProducer {
		return 1
	}
	return n
}

// Consumers returns n, or 1 if the kind allows no more.
func (k Kind) Consumers(n int) int {
	if k.OneConsumer {
		return 1
	}
	return n
}

package ringq_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

// itemType is the fourteen queues for one type of item.
type itemType struct {
	name    string
	c, pure qt.Subjects
	fit     func(uint64) uint64 // cuts a number down to what an item can hold
}

func typeOf[T any](codec qt.Codec[T]) itemType {
	return itemType{
		codec.Name, codec.InC(), codec.InPure(),
		func(n uint64) uint64 { return codec.Decode(codec.Encode(n)) },
	}
}

func convert[T any](name string, encode func(uint64) T, decode func(T) uint64) itemType {
	return typeOf(qt.Codec[T]{Name: name, Makers: bykind.Of[T](), Encode: encode, Decode: decode})
}

// The number 0 stands for each type's zero value. Nine bytes are the fewest that LFQ must box.
//
// Each type adds over a second to the build. The first three take every ring of package cring, so
// they are enough for the race detector, and for the fallback where that is the plain run's
// package pure again.
var itemTypes = func() []itemType {
	first := []itemType{
		typeOf(qt.Numbers),
		typeOf(qt.Records),
		typeOf(qt.Codec[qt.Box]{
			Name:   "struct with a pointer",
			Makers: qt.Boxes.Makers,
			Encode: func(n uint64) qt.Box { return qt.Box{Pointer: toPointer(n)} },
			Decode: func(b qt.Box) uint64 { return fromPointer(b.Pointer) },
		}),
	}
	if qt.Race || ringq.Backend != "c" && strconv.IntSize == 64 { // constants, so the others are not compiled
		return first
	} else { //nolint:revive // the compiler would instantiate what followed the if
		return append(first,
			convert("zero size", func(uint64) struct{} { return struct{}{} }, func(struct{}) uint64 { return 0 }),
			convert("3 bytes",
				func(n uint64) [3]byte { return [3]byte{byte(n), byte(n >> 8), byte(n >> 16)} },
				func(b [3]byte) uint64 { return uint64(b[0]) | uint64(b[1])<<8 | uint64(b[2])<<16 }),
			convert("9 bytes",
				func(n uint64) [9]byte { return [9]byte(binary.BigEndian.AppendUint64([]byte{byte(n)}, n)) },
				func(b [9]byte) uint64 { return binary.BigEndian.Uint64(b[1:]) + uint64(b[0]^b[8]) }),
			convert("string", toText, fromText),
			convert("pointer", toPointer, fromPointer),
			convert("interface",
				func(n uint64) any { return []any{nil, toText(n), n}[min(n, 1+n%2)] },
				func(item any) uint64 {
					if item == nil {
						return 0
					}
					return fromText(fmt.Sprint(item))
				}),
			convert("slice", func(n uint64) []byte { return []byte(toText(n)) }, func(b []byte) uint64 { return fromText(string(b)) }),
		)
	}
}()

func toText(n uint64) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatUint(n, 10)
}

func fromText(text string) uint64 {
	n, err := strconv.ParseUint("0"+text, 10, 64)
	if err != nil {
		panic(err)
	}
	return n
}

func toPointer(n uint64) *uint64 {
	if n == 0 {
		return nil
	}
	return &n
}

func fromPointer(p *uint64) uint64 {
	if p == nil {
		return 0
	}
	return *p
}

// step makes a call on consecutive numbers. Only a batch heeds the size.
func (items itemType) step(call qt.Call, first uint64, size int) qt.Step {
	if !call.IsBatch() {
		size = 1
	}
	numbers := make([]uint64, size)
	for i := range numbers {
		numbers[i] = items.fit(first + uint64(i))
	}
	return qt.Step{Call: call, Items: numbers}
}

// compareSteps draws a capacity and a run of calls, and gives them to C, to pure Go and to a slice.
func compareSteps(t *rapid.T, items itemType, kind int) {
	capacity := rapid.SampledFrom([]int{1, 2, 3, 4, 5, 8, 17, 70}).Draw(t, "capacity")
	calls := rapid.SampledFrom(qt.Calls(kinds.All[kind]))
	numbers := rapid.OneOf(rapid.Uint64(), rapid.SampledFrom([]uint64{0, math.MaxUint64, 1 << 63}))
	sizes := rapid.IntRange(0, 2*capacity+1)
	run := rapid.SliceOf(rapid.Custom(func(t *rapid.T) qt.Step {
		return items.step(calls.Draw(t, "call"), numbers.Draw(t, "first item"), sizes.Draw(t, "size"))
	}))
	// A list of runs is longer than rapid would make one run, and still shrinks to a single step.
	open := slices.Concat(rapid.SliceOf(run).Draw(t, "steps")...)
	steps := slices.Concat(open, []qt.Step{{Call: qt.Close}}, run.Draw(t, "steps after Close"))
	require.NoError(t, qt.Compare(capacity, steps, items.c[kind], items.pure[kind]))
}

func TestCAndPureGiveTheResultsOfASlice(t *testing.T) {
	for _, items := range itemTypes {
		for i, kind := range kinds.All {
			t.Run(items.name+"/"+kind.Name, rapid.MakeCheck(func(t *rapid.T) { compareSteps(t, items, i) }))
		}
	}
}

// Each pair of bytes in the program is a call and the size of its batch.
func FuzzCAgainstPure(f *testing.F) {
	for kind := range uint8(len(kinds.All)) {
		f.Add(kind, kind, uint8(2), []byte("\x02\x05\x01\x00\x09\x00\x0b\x00\x0a\x00\x06\x04\x0c\x00\xff\x00\x00\x00\x07\x09\x05\x00"))
	}
	f.Fuzz(func(t *testing.T, kind, itemType, capacity uint8, program []byte) {
		k, items := int(kind)%len(kinds.All), itemTypes[int(itemType)%len(itemTypes)]
		calls := qt.Calls(kinds.All[k])
		var steps []qt.Step
		for i := 0; i+1 < len(program); i += 2 {
			call := calls[int(program[i])%len(calls)]
			if program[i] == math.MaxUint8 {
				call = qt.Close
			}
			steps = append(steps, items.step(call, uint64(i)*257, int(program[i+1])))
		}
		require.NoError(t, qt.Compare(1+int(capacity), steps, items.c[k], items.pure[k]))
	})
}

func TestCAndPureDeliverTheSameItemsConcurrently(t *testing.T) {
	for _, items := range itemTypes {
		if items.fit(math.MaxUint64) != math.MaxUint64 {
			continue // too small to name its producer and its place in the order
		}
		for i, kind := range kinds.All {
			t.Run(items.name+"/"+kind.Name, func(t *testing.T) {
				defer qt.Watchdog(t.Name()).Stop()
				traffic := qt.Traffic{Producers: 3, Consumers: 3, Items: qt.Scale(2000), Cancel: true}
				capacity := 13
				if kind.Overwrites {
					capacity = traffic.Items // what is dropped would depend on timing
				}
				fromC, err := traffic.Run(items.c[i].Make(t, capacity))
				require.NoError(t, err)
				fromPure, err := traffic.Run(items.pure[i].Make(t, capacity))
				require.NoError(t, err)
				require.Equal(t, fromC, fromPure)
				require.Equal(t, uint64(kind.Producers(traffic.Producers)*traffic.Items), fromC.Count)
			})
		}
	}
}

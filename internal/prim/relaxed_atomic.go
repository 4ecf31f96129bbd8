//go:build ringq_explore || race || !(amd64 || arm64)

package prim

// StoreRelaxed is atomic where a plain store could tear, or where a checker must
// see it: see relaxed.go.
func StoreRelaxed(word *Uint64, value uint64) { word.Store(value) }

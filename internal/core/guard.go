//go:build !race

package core

const guarding = false

// guard costs nothing without the race detector: see guard_race.go.
type guard struct{}

func newGuard(bool, string, string) guard { return guard{} }
func (*guard) enter()                     {}
func (*guard) leave()                     {}

//go:build !race

package core

const guarding = false

// guard costs nothing without the race detector: see guard_race.go.
type guard struct{}

func (*guard) init(bool, string, string) {}
func (g *guard) enter() *guard           { return g }
func (*guard) leave()                    {}

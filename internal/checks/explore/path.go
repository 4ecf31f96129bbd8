package explore

import (
	"fmt"
	"strings"
)

// branch is a decision that has more than one option.
type branch struct {
	at             int // which of the execution's decisions, from 1
	taken, options int
}

// path is a schedule, and the stack of the depth-first search. An execution
// follows its branches, takes option 0 everywhere else, and adds the branches
// that it meets beyond the last.
type path struct {
	branches  []branch
	followed  int
	decisions int
}

const (
	plainSchedule = "none" // option 0 throughout
	misfit        = "the schedule does not fit: the code has changed, or is not deterministic"
)

// choose makes the next decision.
func (p *path) choose(options int) int {
	if p.passes() {
		return 0
	}
	p.decisions++
	if p.followed == len(p.branches) {
		if options == 1 {
			return 0
		}
		p.branches = append(p.branches, branch{at: p.decisions, options: options})
	}
	taken := p.branches[p.followed].taken
	if taken >= options {
		Failf(misfit)
	}
	p.followed++
	return taken
}

// passes makes the next decision if it is already known to be option 0, which
// spares the caller from listing the options.
func (p *path) passes() bool {
	if p.followed == len(p.branches) {
		return false
	}
	if next := &p.branches[p.followed]; next.at == p.decisions+1 {
		if next.taken != 0 {
			return false
		}
		p.followed++
	}
	p.decisions++
	return true
}

// advance moves on to the next schedule, if there is one.
func (p *path) advance() bool {
	for ; len(p.branches) > 0; p.branches = p.branches[:len(p.branches)-1] {
		if last := &p.branches[len(p.branches)-1]; last.taken+1 < last.options {
			last.taken++
			return true
		}
	}
	return false
}

// String lists decision:option wherever the option is not 0.
func (p *path) String() string {
	var turns []string
	for _, b := range p.branches {
		if b.taken != 0 {
			turns = append(turns, fmt.Sprintf("%d:%d", b.at, b.taken))
		}
	}
	if turns == nil {
		return plainSchedule
	}
	return strings.Join(turns, ",")
}

func parsePath(schedule string) (p path, err error) {
	if schedule == plainSchedule {
		return p, nil
	}
	for turn := range strings.SplitSeq(schedule, ",") {
		var b branch
		if _, err := fmt.Sscanf(turn, "%d:%d", &b.at, &b.taken); err != nil || b.taken < 0 {
			return p, fmt.Errorf("bad schedule: %q is not decision:option", turn)
		}
		p.branches = append(p.branches, b)
	}
	return p, nil
}

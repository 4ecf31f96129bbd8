package main

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

const (
	publicHeader = "ringq.h"
	headerStruct = "ringq"
	cacheLine    = 64
	linePair     = 2 * cacheLine // processors fetch lines in pairs
)

// The writers of the header's fields. Counters with one writer are written together,
// so they gain by sharing a line; it is two writers on a line that costs.
const (
	nobody    = "nobody"
	waiters   = "sleepers and wakers"
	producers = "producers"
	consumers = "consumers"
)

// hotWriter says who writes each field of the header while items flow. A plain one that is not here is constant.
var hotWriter = map[string]string{
	"magic": nobody, "closing": nobody, "holders": nobody,

	"sleepers": waiters, "wanted": waiters, "last_gap": waiters, "crowd": waiters,

	"tail": producers, "head_seen": producers, "ticket": producers, "skipped": producers,
	"dropped": producers, "full_tail": producers, "free_head": producers, "prepared": producers,
	"producer_pace": producers, "producer_fence": producers, "moving": producers, "room_end": producers, "filling": producers,
	"producer_spare": producers, "tail_limit": producers, "producer_pauses": producers,

	"head": consumers, "passed": consumers, "free_tail": consumers, "held": consumers,
	"consumer_pace": consumers, "consumer_fence": consumers, "items_end": consumers, "reading": consumers,
	"consumer_spare": consumers, "head_index": consumers, "orphans": consumers, "stranded_at": consumers,
	"drained": consumers, "head_limit": consumers, "consumer_pauses": consumers,
}

// writerOf returns who writes a member of the header, or "" if that is not known.
func writerOf(m member) string {
	field, _, _ := strings.Cut(m.name, ".")
	if writer, isListed := hotWriter[field]; isListed || m.atomic {
		return writer
	}
	return nobody
}

// check returns every breach of the rules.
func check(lib library) (problems []error) {
	defined := map[string]bool{}
	for _, f := range lib {
		for _, function := range f.functions {
			defined[function.name] = true
		}
	}
	for _, f := range lib {
		problems = slices.Concat(problems,
			checkOrders(f), checkReasons(f), checkPartners(f, defined), checkCacheLines(f), checkDocs(f))
	}
	return problems
}

// checkOrders finds atomics whose memory order is not spelled out.
func checkOrders(f *file) (problems []error) {
	for _, use := range f.plainUses {
		problems = append(problems, f.problem(use.line,
			"%s has no explicit order: use an atomic_*_explicit function", use.name))
	}
	for _, op := range f.operations {
		if op.orders == nil {
			problems = append(problems, f.problem(op.line,
				"%s has no explicit order: use an atomic_*_explicit function and name each order", op.name))
		}
	}
	return problems
}

// checkReasons finds atomics that are not relaxed and do not say why. The comment
// must name the order in use, so one that a change has left behind fails too.
func checkReasons(f *file) (problems []error) {
	for _, op := range f.operations {
		order := op.strongest()
		if order == "" {
			continue
		}
		label := strings.ToUpper(order[:1]) + order[1:]
		_, rest, _ := strings.Cut(op.reason, label)
		why, partner, _ := strings.Cut(rest, "pairs with ")
		if strings.Trim(why, ":;,. ") == "" || strings.Trim(partner, ". ") == "" {
			problems = append(problems, f.problem(op.line,
				`%s has no reason: write "%s: what it sees or publishes; pairs with ..." above its statement`,
				op.name, label))
		}
	}
	return problems
}

// partnerName finds put, take and rq_close in "the CAS in put and take, and the one of rq_close".
var partnerName = regexp.MustCompile(`\b(?:in|and) (\w+)|(\w+_\w+)`)

// checkPartners finds reasons that pair an atomic with a function which is not defined.
func checkPartners(f *file, defined map[string]bool) (problems []error) {
	for _, op := range f.operations {
		_, partners, _ := strings.Cut(op.reason, "pairs with ")
		partners, _, _ = strings.Cut(partners, ".")
		for _, match := range partnerName.FindAllStringSubmatch(partners, -1) {
			if name := match[1] + match[2]; name != "the" && !defined[name] {
				problems = append(problems, f.problem(op.line, "%s pairs with %s, which is no function", op.name, name))
			}
		}
	}
	return problems
}

// strongest returns the operation's first order that is not relaxed, or "".
func (op operation) strongest() string {
	for _, order := range op.orders {
		if order != "relaxed" {
			return order
		}
	}
	return ""
}

// checkCacheLines finds fields of the header that have different writers and share a
// pair of cache lines.
func checkCacheLines(f *file) (problems []error) {
	problems = checkNoCppStructs(f)
	for _, r := range f.structs {
		if r.name != headerStruct {
			continue
		}
		if r.align < linePair {
			problems = append(problems, f.problem(r.members[0].line,
				"struct %s must be aligned to %d bytes, or its offsets say nothing of cache lines", r.name, linePair))
		}
		var last member
		for _, m := range r.members {
			if writerOf(m) == "" {
				problems = append(problems, f.problem(m.line,
					"%s has no known writer: add it to hotWriter in internal/checks/cref/check.go", m.name))
				continue
			}
			if last.size > 0 && writerOf(last) != writerOf(m) && (last.offset+last.size-1)/linePair == m.offset/linePair {
				problems = append(problems, f.problem(m.line,
					"%s, written by %s, shares a pair of cache lines with %s, written by %s",
					m.name, writerOf(m), last.name, writerOf(last)))
			}
			last = m
		}
	}
	return problems
}

// checkNoCppStructs keeps every layout where the C parser can work it out.
func checkNoCppStructs(f *file) (problems []error) {
	if path.Ext(f.name) != ".cpp" {
		return nil
	}
	for i, t := range f.tokens {
		if !slices.Contains([]string{"struct", "class", "union"}, t.text) || f.at(i-1) == "enum" {
			continue
		}
		next := i + 1
		if f.at(next) == "alignas" {
			next = f.partner(next+1) + 1
		}
		if f.at(next) == "{" || slices.Contains([]string{"{", ":", "final"}, f.at(next+1)) {
			problems = append(problems, f.problem(t.line,
				"the cache lines of a C++ %s cannot be checked: define it in a C header", t.text))
		}
	}
	return problems
}

// checkDocs finds public functions with no comment right above them.
func checkDocs(f *file) (problems []error) {
	for _, function := range f.prototypes {
		if f.name == publicHeader && f.above[function.line] == "" {
			problems = append(problems, f.problem(function.line, "%s has no doc comment", function.name))
		}
	}
	return problems
}

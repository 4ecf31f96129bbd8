package main

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// A role is what a name has to do with atomics.
type role int

const (
	atomicField   role = 1 << iota // a struct's member, so it counts only after . or ->
	atomicObject                   // a variable or a reference
	atomicPointer                  // a pointer, or a function that returns one
)

var (
	identifier = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	atomicType = regexp.MustCompile(`^(rq_atomic\d+|atomic|_Atomic)$`)
)

// A scanner reads C or C++ without types. It goes by names: those of the atomic
// fields that the C parser found, and those that the text declares with an atomic
// type. It accepts such an object only where its address is taken.
type scanner struct {
	*file
	roles map[string]role
	found findings
}

// sharedNames returns the roles of the names that every file can use: the fields of
// the C headers, and their functions.
func sharedNames(lib library) map[string]role {
	shared := map[string]role{}
	for _, f := range lib {
		if !strings.HasSuffix(f.name, ".h") {
			continue
		}
		for _, r := range f.structs {
			for _, m := range r.members {
				if m.atomic {
					shared[m.name] |= atomicField
				}
			}
		}
		s := scanner{file: f, roles: map[string]role{}}
		s.run()
		for _, function := range f.prototypes {
			shared[function.name] |= s.roles[function.name]
		}
	}
	return shared
}

func scan(f *file, shared map[string]role) findings {
	s := scanner{file: f, roles: maps.Clone(shared)}
	s.run()
	return s.found
}

func (s *scanner) run() {
	function, bodyEnd := "", 0
	statement, headEnd := 0, 0 // where the statement starts; where a for's (;;) ends
	declared := -1
	for i, t := range s.tokens {
		if i > bodyEnd {
			function = ""
		}
		switch {
		case t.directive && i == statement:
			statement++
		case t.text == "for":
			headEnd = s.partner(i + 1)
		case t.text == "{" && function == "":
			if name, ok := s.functionName(statement, i); ok {
				function, bodyEnd = name.text, s.partner(i)
				s.found.functions = append(s.found.functions, site{name.text, name.line})
			}
			statement = i + 1
		case t.text == "{" || t.text == "}" || t.text == ";" && i > headEnd:
			statement = i + 1
		}
		switch {
		case atomicType.MatchString(t.text) || t.text == "auto":
			declared = s.readDeclaration(i)
		case atomicCall.MatchString(t.text) && s.at(i+1) == "(" && (function != "" || t.directive && !s.definesAtomic(i)):
			s.readCall(i, function, s.above[s.tokens[min(statement, i)].line])
		case i != declared:
			s.readName(i)
		}
	}
}

// definesAtomic reports whether the directive that holds token i defines an atomic function.
func (s *scanner) definesAtomic(i int) bool {
	for s.at(i) != "#" {
		i--
	}
	return s.at(i+1) == "define" && atomicCall.MatchString(s.at(i+2))
}

// functionName finds the name in the tokens before a brace, if they head a function.
func (s *scanner) functionName(from, brace int) (token, bool) {
	for i := from; i < brace && s.at(brace-1) != "="; i++ {
		switch {
		case slices.Contains([]string{"__attribute__", "alignas"}, s.at(i)):
			i = s.partner(i + 1)
		case s.at(i+1) == "(" && identifier.MatchString(s.at(i)):
			return s.tokens[i], true
		}
	}
	return token{}, false
}

func (s *scanner) readCall(i int, function, reason string) {
	name, args := s.at(i), s.arguments(i+1)
	op := operation{site{name, s.tokens[i].line}, function, nil, ordersOf(name, args), reason}
	if !isFence(name) {
		op.fields = []string{fieldIn(args[0])}
	}
	s.found.operations = append(s.found.operations, op)
}

var (
	memberAddress = regexp.MustCompile(`^&.*(?:->|\.)(\w+)(?:\[.*\])?$`)
	callArguments = regexp.MustCompile(`\(.*\)$`)
)

// fieldIn turns &q->tail into tail, and link_of(q,node) into link_of().
func fieldIn(address string) string {
	if match := memberAddress.FindStringSubmatch(address); match != nil {
		return match[1]
	}
	return strings.TrimPrefix(callArguments.ReplaceAllString(address, "()"), "&")
}

// readDeclaration reads what follows an atomic type, or auto, at i. It returns the
// index of the name that is declared there, if any.
func (s *scanner) readDeclaration(i int) int {
	name := i + 1
	if s.at(name) == "<" || s.at(i) == "_Atomic" && s.at(name) == "(" {
		name = s.partner(name) + 1
	} else if s.at(i) == "_Atomic" {
		name++
	}
	declares := atomicObject
	for ; s.at(name) == "*" || s.at(name) == "&" || s.at(name) == "const"; name++ {
		if s.at(name) == "*" {
			declares = atomicPointer
		}
	}
	switch {
	case s.at(i) == "auto":
		if s.at(name+1) == "=" && s.isAtomicAddress(name+2) {
			s.roles[s.at(name)] |= atomicPointer
		}
	case s.at(name) == ">": // static_cast<type *>(...), which is used as a pointer's name is
		s.readUse(s.partner(name)-1, name, declares)
	case s.at(name) == ")" && s.at(i-1) == "(" && s.at(i-2) == "*": // *(type *)...
		s.plainUse(i)
	case identifier.MatchString(s.at(name)) && !s.parsedMember(name):
		s.roles[s.at(name)] |= declares
	}
	return name
}

// parsedMember reports whether token i declares a member of a C struct.
func (s *scanner) parsedMember(i int) bool {
	return slices.ContainsFunc(s.structs, func(r record) bool {
		return slices.ContainsFunc(r.members, func(m member) bool { return m.line == s.tokens[i].line })
	})
}

// isAtomicAddress reports whether the expression at i yields a pointer to an atomic.
func (s *scanner) isAtomicAddress(i int) bool {
	if s.at(i) != "&" {
		return s.roleAt(i)&atomicPointer != 0 || s.at(i+1) == "<" && atomicType.MatchString(s.at(i+2))
	}
	for ; s.at(i) != ";" && i < len(s.tokens); i++ {
		if s.roleAt(i) != 0 {
			return true
		}
	}
	return false
}

func (s *scanner) roleAt(i int) role {
	if s.at(i-1) == "." || s.at(i-1) == "->" {
		return s.roles[s.at(i)]
	}
	return s.roles[s.at(i)] &^ atomicField
}

func (s *scanner) readName(i int) {
	if r := s.roleAt(i); r != 0 && s.at(i-1) != "using" {
		s.readUse(i, i, r)
	}
}

// readUse judges a use of the atomic, or pointer to one, that tokens first to last name.
func (s *scanner) readUse(first, last int, r role) {
	start := s.operandStart(first)
	if s.at(last+1) == "(" {
		last = s.partner(last + 1)
	}
	for s.at(start-1) == "(" && s.at(last+1) == ")" && !s.endsOperand(start-2) {
		start, last = start-1, last+1
	}
	address := s.at(start-1) == "&" && !s.endsOperand(start-2) && s.at(start-2) != "*"
	if address || s.at(start-1) == "sizeof" {
		return
	}
	if r != atomicPointer || s.at(start-1) == "*" || s.at(last+1) == "->" || s.at(last+1) == "[" {
		s.plainUse(first)
	}
}

func (s *scanner) plainUse(i int) {
	s.found.plainUses = append(s.found.plainUses, site{s.at(i), s.tokens[i].line})
}

// operandStart goes back from a member's name to the start of a->b[i].c or f(x)->c.
func (s *scanner) operandStart(i int) int {
	for s.at(i-1) == "." || s.at(i-1) == "->" {
		for i -= 2; s.at(i) == ")" || s.at(i) == "]"; {
			if i = s.partner(i); s.endsOperand(i - 1) {
				i--
			}
		}
	}
	return i
}

// endsOperand reports whether an operator after token i would be a binary one.
func (s *scanner) endsOperand(i int) bool {
	text := s.at(i)
	return text == ")" || text == "]" || text != "return" && wordStart.MatchString(text)
}

var wordStart = regexp.MustCompile(`^\w`)

// arguments returns the text of each argument after the parenthesis at open.
func (s *scanner) arguments(open int) []string {
	args := []string{""}
	depth := 0
	for i, end := open+1, s.partner(open); i < end; i++ {
		switch s.at(i) {
		case "(", "[", "{":
			depth++
		case ")", "]", "}":
			depth--
		}
		if s.at(i) == "," && depth == 0 {
			args = append(args, "")
		} else {
			args[len(args)-1] += s.at(i)
		}
	}
	return args
}

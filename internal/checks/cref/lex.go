package main

import (
	"regexp"
	"strings"
)

type token struct {
	text      string
	line      int
	directive bool // it is part of a preprocessor line
}

// lexed is a file's text before preprocessing, with every #if branch.
type lexed struct {
	tokens []token
	above  map[int]string // by line, the comment that stands alone right above it
	beside map[int]string // by line, the comment that follows its code
}

var (
	tokenPattern = regexp.MustCompile(`(?s)#include *<[^>]*>|/\*.*?\*/|//[^\n]*|\\\n|\n|\w+(?:'\d\w*)*|` +
		`"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|->|::|&&|\S`)
	commentMarks = regexp.MustCompile(`^/[*/]+|\*/$|\n\s*\* `)
)

func lex(text string) lexed {
	out := lexed{above: map[int]string{}, beside: map[int]string{}}
	line, codeLine, directive := 1, 0, false
	for _, word := range tokenPattern.FindAllString(text, -1) {
		end := line + strings.Count(word, "\n")
		switch {
		case word == "\n":
			directive = false
		case word == "\\\n" || strings.HasPrefix(word, "#include"):
		case strings.HasPrefix(word, "/*") || strings.HasPrefix(word, "//"):
			if codeLine == line {
				out.beside[line] = prose(word)
			} else {
				out.above[end+1] = strings.TrimSpace(out.above[line] + " " + prose(word))
			}
		default:
			directive = directive || word == "#"
			out.tokens = append(out.tokens, token{word, line, directive})
			codeLine = line
		}
		line = end
	}
	return out
}

// prose returns a comment's words on one line.
func prose(comment string) string {
	return strings.Join(strings.Fields(commentMarks.ReplaceAllString(comment, " ")), " ")
}

// partner returns the index of the bracket that matches the one at i, or i if none does.
func (l lexed) partner(i int) int {
	const brackets = "()[]{}<>"
	kind := strings.Index(brackets, l.at(i))
	if kind < 0 || len(l.at(i)) != 1 {
		return i
	}
	other, step := string(brackets[kind^1]), 1-2*(kind&1)
	for j, depth := i, 0; l.at(j) != ""; j += step {
		switch l.at(j) {
		case l.at(i):
			depth++
		case other:
			if depth--; depth == 0 {
				return j
			}
		}
	}
	return i
}

// at returns the text of token i, or "" beyond either end.
func (l lexed) at(i int) string {
	if i < 0 || i >= len(l.tokens) {
		return ""
	}
	return l.tokens[i].text
}

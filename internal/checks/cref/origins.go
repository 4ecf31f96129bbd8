package main

import (
	"slices"
	"strings"

	"modernc.org/cc/v4"
)

// ringq_inline.h reaches the field tail as ringq_inline_word(q, RINGQ_AT_TAIL).
const (
	wordAtOffset = "ringq_inline_word"
	offsetPrefix = "RINGQ_AT_"
)

// origins tells, within one translation unit, which fields a pointer can point to. It maps a
// variable to its initializer, a parameter to its arguments, and a function to
// the values that it returns.
type origins struct {
	values  map[cc.Node][]cc.ExpressionNode
	returns map[string][]cc.ExpressionNode
}

func traceOrigins(declarations []cc.Node) origins {
	o := origins{map[cc.Node][]cc.ExpressionNode{}, map[string][]cc.ExpressionNode{}}
	params := map[string][]*cc.Parameter{}
	var calls []cc.Node
	function := ""
	for _, declaration := range declarations {
		walk(declaration, nil, func(node cc.Node, _ []cc.Node) {
			switch node := node.(type) {
			case *cc.FunctionDefinition:
				function = node.Declarator.Name()
				params[function] = node.Declarator.Type().(*cc.FunctionType).Parameters()
			case *cc.InitDeclarator:
				if node.Initializer != nil && node.Initializer.AssignmentExpression != nil {
					o.add(node.Declarator, node.Initializer.AssignmentExpression)
				}
			case *cc.JumpStatement:
				if node.ExpressionList != nil {
					o.returns[function] = append(o.returns[function], node.ExpressionList)
				}
			case *cc.PostfixExpression:
				calls = append(calls, node)
			}
		})
	}
	for _, call := range calls {
		callee, args := callOf(call)
		for i := range min(len(args), len(params[callee])) {
			o.add(params[callee][i].Declarator, args[i])
		}
	}
	return o
}

func (o origins) add(variable *cc.Declarator, value cc.ExpressionNode) {
	o.values[variable] = append(o.values[variable], value)
}

// of names what expr points to: a field of the header such as tail, or else the
// way there, such as slot_at()->second. The trail guards against recursion.
func (o origins) of(expr cc.ExpressionNode, trail []cc.ExpressionNode) []string {
	if slices.Contains(trail, expr) {
		return nil
	}
	trail = append(trail, expr)
	switch expr := expr.(type) {
	case *cc.ConditionalExpression:
		return o.ofAll(trail, expr.ExpressionList, expr.ConditionalExpression)
	case *cc.UnaryExpression:
		if _, named := expr.CastExpression.(*cc.PrimaryExpression); named {
			return []string{sourceOf(expr.CastExpression)}
		}
		return o.of(expr.CastExpression, trail)
	case *cc.PrimaryExpression:
		if field, isOffset := strings.CutPrefix(sourceOf(expr), offsetPrefix); isOffset {
			return []string{strings.ToLower(field)}
		}
		return orElse(o.ofAll(trail, o.values[declaratorOf(expr)]...), sourceOf(expr))
	case *cc.PostfixExpression:
		return o.ofPostfix(expr, trail)
	}
	return nil
}

func (o origins) ofPostfix(expr *cc.PostfixExpression, trail []cc.ExpressionNode) (names []string) {
	callee, args := callOf(expr)
	if callee == wordAtOffset {
		return o.of(args[1], trail)
	}
	if callee != "" {
		return orElse(o.ofAll(trail, o.returns[callee]...), callee+"()")
	}
	field := expr.Field()
	if field == nil {
		return o.of(expr.PostfixExpression, trail) // an element of an array
	}
	if parent, ok := field.ParentType().(*cc.StructType); ok {
		if tag := parent.Tag(); tag.SrcStr() == headerStruct {
			return []string{field.Name()}
		}
	}
	for _, base := range o.of(expr.PostfixExpression, trail) {
		names = append(names, base+expr.Token.SrcStr()+field.Name())
	}
	return names
}

func (o origins) ofAll(trail []cc.ExpressionNode, exprs ...cc.ExpressionNode) (names []string) {
	for _, expr := range exprs {
		names = append(names, o.of(expr, trail)...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func declaratorOf(name *cc.PrimaryExpression) cc.Node {
	if param, ok := name.ResolvedTo().(*cc.Parameter); ok {
		return param.Declarator
	}
	return name.ResolvedTo()
}

func orElse(names []string, fallback string) []string {
	if len(names) == 0 {
		return []string{fallback}
	}
	return names
}

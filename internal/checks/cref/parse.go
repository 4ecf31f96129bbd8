package main

import (
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"

	"modernc.org/cc/v4"
)

// parseC type-checks each C file, headers too, as a unit of its own, and records
// what that file itself defines.
func parseC(lib library) error {
	config, err := newConfig(lib)
	if err != nil {
		return err
	}
	for _, f := range lib {
		if !f.isC() {
			continue
		}
		ast, err := cc.Translate(config, []cc.Source{
			{Name: "<predefined>", Value: prelude},
			{Name: lib.unitOf(f).name, FS: config.FS},
		})
		if err != nil {
			return fmt.Errorf("cannot parse %s (a system type or constant must be "+
				"in the prelude in internal/checks/cref/system.go): %w", f.name, err)
		}
		f.readUnit(ast.TranslationUnit)
	}
	return nil
}

// unitOf returns the file to compile for f. A part of another C file may need the rest of it.
func (lib library) unitOf(f *file) *file {
	for _, other := range lib {
		include := `#include "` + strings.TrimPrefix(f.name, path.Dir(other.name)+"/") + `"`
		if strings.HasSuffix(f.name, ".c") && other.name != "ringq.c" && strings.Contains(other.text, include) {
			return other
		}
	}
	return f
}

func (f *file) readUnit(unit *cc.TranslationUnit) {
	var all, own []cc.Node
	for ; unit != nil; unit = unit.TranslationUnit {
		all = append(all, unit.ExternalDeclaration)
		if unit.ExternalDeclaration.Position().Filename == f.name {
			own = append(own, unit.ExternalDeclaration)
		}
	}
	origins := traceOrigins(all)
	for _, declaration := range own {
		walk(declaration, nil, func(node cc.Node, parents []cc.Node) {
			switch node := node.(type) {
			case cc.Token:
				f.parsed[lineOf(node)] = true
			case *cc.FunctionDefinition:
				f.functions = append(f.functions, site{node.Declarator.Name(), lineOf(node.Declarator)})
			case *cc.Declarator:
				if node.Type().Kind() == cc.Function && !node.IsTypename() && !node.IsParam() {
					f.prototypes = append(f.prototypes, site{node.Name(), lineOf(declaration)})
				}
			case *cc.StructOrUnionSpecifier:
				f.readStruct(node, parents)
			case cc.ExpressionNode:
				f.readExpression(node, parents, origins)
			}
		})
	}
}

func (f *file) readExpression(expr cc.ExpressionNode, parents []cc.Node, origins origins) {
	if isObject(expr) && isAtomic(expr.Type()) && isAccessed(expr, parents) {
		f.plainUses = append(f.plainUses, site{sourceOf(expr), lineOf(expr)})
	}
	name, args := callOf(expr)
	if !atomicCall.MatchString(name) {
		return
	}
	var texts []string
	for _, arg := range args {
		texts = append(texts, sourceOf(arg))
	}
	op := operation{site: site{name, lineOf(expr)}, orders: ordersOf(name, texts)}
	if len(args) > 0 && !isFence(name) {
		op.fields = origins.of(args[0], nil)
	}
	for _, parent := range parents {
		switch parent := parent.(type) {
		case *cc.FunctionDefinition:
			op.function = parent.Declarator.Name()
		case *cc.BlockItem, *cc.Statement:
			op.reason = f.above[lineOf(parent)]
		}
	}
	f.operations = append(f.operations, op)
}

// isObject reports whether expr names an object: x, a.x, p->x, a[i] or *p.
func isObject(expr cc.ExpressionNode) bool {
	switch expr := expr.(type) {
	case *cc.PrimaryExpression:
		return expr.Case == cc.PrimaryExpressionIdent
	case *cc.PostfixExpression:
		return expr.Field() != nil || expr.Case == cc.PostfixExpressionIndex
	case *cc.UnaryExpression:
		return expr.Case == cc.UnaryExpressionDeref
	}
	return false
}

// isAccessed reports whether the code around an object reads or writes it, as
// opposed to taking its address, its size or one of its members.
func isAccessed(object cc.ExpressionNode, parents []cc.Node) bool {
	if slices.ContainsFunc(parents, func(n cc.Node) bool { _, ok := n.(*cc.Asm); return ok }) {
		return false // assembly orders itself
	}
	for _, parent := range slices.Backward(parents) {
		switch parent := parent.(type) {
		case *cc.PrimaryExpression, *cc.ExpressionList:
			continue // parentheses
		case *cc.UnaryExpression:
			return parent.Case != cc.UnaryExpressionAddrof && parent.Case != cc.UnaryExpressionSizeofExpr
		case *cc.PostfixExpression:
			return parent.Case != cc.PostfixExpressionSelect
		}
		break
	}
	return object.Type().Kind() != cc.Array
}

// callOf returns the callee and arguments if expr calls a function by name.
func callOf(expr cc.Node) (name string, args []cc.ExpressionNode) {
	call, ok := expr.(*cc.PostfixExpression)
	if !ok || call.Case != cc.PostfixExpressionCall {
		return "", nil
	}
	for list := call.ArgumentExpressionList; list != nil; list = list.ArgumentExpressionList {
		args = append(args, list.AssignmentExpression)
	}
	return sourceOf(call.PostfixExpression), args
}

func (f *file) readStruct(spec *cc.StructOrUnionSpecifier, parents []cc.Node) {
	t, ok := spec.Type().(*cc.StructType)
	if !ok || spec.StructDeclarationList == nil {
		return
	}
	tag := t.Tag()
	name := tag.SrcStr()
	for _, parent := range parents {
		if d, ok := parent.(*cc.Declaration); ok && name == "" && d.InitDeclaratorList != nil {
			name = d.InitDeclaratorList.InitDeclarator.Declarator.Name()
		}
	}
	f.structs = append(f.structs, record{name, t.Size(), int64(t.Align()), f.membersOf(t, "", 0)})
}

// membersOf lists a struct's members, with those of an inner struct in its place.
func (f *file) membersOf(t *cc.StructType, prefix string, base int64) (members []member) {
	for i := range t.NumFields() {
		field := t.FieldByIndex(i)
		name, offset := prefix+field.Name(), base+field.Offset()
		if inner, ok := field.Type().(*cc.StructType); ok {
			members = append(members, f.membersOf(inner, name+".", offset)...)
			continue
		}
		m := member{
			site: site{name: name}, typ: typeName(field.Type()),
			offset: offset, size: field.Type().Size(), atomic: isAtomic(field.Type()),
		}
		if d := field.Declarator(); d != nil && d.Position().Filename == f.name {
			m.line = lineOf(d)
			m.note = f.beside[m.line]
		}
		members = append(members, m)
	}
	return members
}

func typeName(t cc.Type) string {
	if t.Typedef() != nil {
		return t.Typedef().Name()
	}
	switch t := t.(type) {
	case *cc.ArrayType:
		return fmt.Sprintf("%s[%d]", typeName(t.Elem()), t.Len())
	case *cc.PointerType:
		return typeName(t.Elem()) + " *"
	case *cc.FunctionType:
		return "function"
	}
	return t.String()
}

func lineOf(node cc.Node) int { return node.Position().Line }

func sourceOf(node cc.Node) string {
	return strings.Join(strings.Fields(cc.NodeSource(node)), "")
}

// walk visits node and all below it. The last of parents is the nearest.
func walk(node cc.Node, parents []cc.Node, visit func(node cc.Node, parents []cc.Node)) {
	value := reflect.ValueOf(node)
	if value.IsZero() {
		return
	}
	visit(node, parents)
	if value.Kind() != reflect.Pointer {
		return // a token
	}
	parents = append(parents, node)
	for i := range value.Elem().NumField() {
		if field := value.Elem().Field(i); field.CanInterface() {
			if child, ok := field.Interface().(cc.Node); ok {
				walk(child, parents, visit)
			}
		}
	}
}

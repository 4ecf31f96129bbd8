package prim

import "unsafe"

// NoEscape returns its argument, and hides that from escape analysis, so that a variable
// can stay on the stack while an interface's method uses it.
//
// The method must not keep the pointer. If it keeps a copy of the value, the caller
// must visibly do so too, or what the value points to might stay on a stack.
//
// The pointer is an integer for an instant, and a call in that instant could move the stack
// from under it. So the checks of -race and checkptr, which are calls, must stay out.
//
// Only this conversion makes it a pointer again, although go vet objects to it. After unsafe.Add, or a
// load through another type, the compiler may go on holding an integer.
//
// Under those checks it is not inlined. A wrapper must then be generic too: or else a package that
// inlines the wrapper knows nothing of this function, and lets the variable escape.
//
//go:nocheckptr
func NoEscape[T any](p *T) *T {
	address := uintptr(unsafe.Pointer(p))
	return (*T)(unsafe.Pointer(address)) //nolint:govet // see above
}

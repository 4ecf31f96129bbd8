// Package core holds the private layers of the C library, which ringq.c includes. It has no Go API.
//
// Package ringq imports it so that go mod vendor copies these files, and so that the build cache
// notices a change in them. The linker drops the embedded text.
package core

import "embed"

//go:embed *.h *.c
var sources embed.FS //nolint:unused // naming the files is its whole job

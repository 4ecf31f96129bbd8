package main

import (
	"io/fs"
	"regexp"
	"strings"
	"testing/fstest"

	"modernc.org/cc/v4"
)

// prelude stands in for the compiler and all system headers, so that the tables
// are the same on every host. It describes x86-64 with no particular system.
// Functions need no declaration here; types and constants do. Assertions are left
// to the compiler, as the parser cannot take the offset of an array's element.
//
// The parser's types do not record _Atomic, but they do record volatile. So
// volatile is defined away and _Atomic takes its place.
const prelude = `
#define __GNUC__ 12
#define __x86_64__ 1
#define __STDC_VERSION__ 201112L
#define __ORDER_LITTLE_ENDIAN__ 1234
#define __BYTE_ORDER__ __ORDER_LITTLE_ENDIAN__
#define volatile
#define _Atomic __volatile__
#define ATOMIC_OF(type) type __volatile__

#define alignas _Alignas
#define alignof _Alignof
#define static_assert(...) _Static_assert(1, "")
#define offsetof(type, member) ((size_t) & ((type *)0)->member)
#define NULL ((void *)0)
#define UINT32_C(n) n##U
#define UINT64_C(n) n##UL
#define INT64_C(n) n##L
#define INT_MAX 0x7fffffff
#define INT32_MAX 0x7fffffff
#define UINT32_MAX 0xffffffffU
#define INT64_MAX 0x7fffffffffffffffL
#define UINT64_MAX 0xffffffffffffffffUL
#define SIZE_MAX UINT64_MAX

int __predefined_declarator;
typedef _Bool bool;
enum { false, true };
typedef unsigned char uint8_t;
typedef unsigned short uint16_t;
typedef int int32_t;
typedef unsigned uint32_t;
typedef long int64_t, intptr_t, ptrdiff_t;
typedef unsigned long uint64_t, uintptr_t, size_t;
typedef enum {
    memory_order_relaxed, memory_order_consume, memory_order_acquire,
    memory_order_release, memory_order_acq_rel, memory_order_seq_cst
} memory_order;
enum { __ATOMIC_RELAXED, __ATOMIC_CONSUME, __ATOMIC_ACQUIRE, __ATOMIC_RELEASE, __ATOMIC_ACQ_REL, __ATOMIC_SEQ_CST };

struct timespec { long tv_sec, tv_nsec; };
typedef long ssize_t, off_t, dev_t, ino_t, pid_t, sigset_t, pthread_t, pthread_mutex_t, pthread_once_t;
typedef bool __volatile__ atomic_bool;
struct stat { long st_dev, st_ino, st_mode, st_size; };
enum {
    CLOCK_MONOTONIC, bit_CMPXCHG16B, _SC_PAGESIZE, EEXIST, EINTR, ENOENT, ENOTDIR, ENOSYS,
    EOPNOTSUPP, ENOSPC, EDQUOT,
    PROT_NONE, PROT_READ, PROT_WRITE, MAP_PRIVATE, MAP_ANONYMOUS, MAP_SHARED, MAP_FIXED,
    O_RDONLY, O_RDWR, O_NONBLOCK, O_CLOEXEC, O_NOCTTY, S_IRUSR, S_IWUSR, STDERR_FILENO,
    F_GETFD, F_SETFL, F_DUPFD_CLOEXEC, SIG_SETMASK, PTHREAD_MUTEX_INITIALIZER, PTHREAD_ONCE_INIT,
    PTHREAD_CANCEL_DISABLE, EBADF
};
#define MAP_FAILED ((void *)-1)
char *getcwd(char *, size_t), *strrchr(const char *, int);
extern int errno;
`

const systemDir = "system"

// atomicSpecifier is the form _Atomic(type), which needs a macro of its own.
var atomicSpecifier = regexp.MustCompile(`\b_Atomic *\(`)

// includeFS holds the library's files, and an empty file for any system header.
type includeFS struct{ files fstest.MapFS }

func (s includeFS) Open(name string) (fs.File, error) {
	if strings.HasPrefix(name, systemDir+"/") {
		name = systemDir
	}
	return s.files.Open(name)
}

func newConfig(lib library) (*cc.Config, error) {
	abi, err := cc.NewABI("linux", "amd64")
	if err != nil {
		return nil, err
	}
	files := fstest.MapFS{systemDir: {}}
	for _, f := range lib {
		files[f.name] = &fstest.MapFile{Data: []byte(atomicSpecifier.ReplaceAllString(f.text, "ATOMIC_OF("))}
	}
	return &cc.Config{
		ABI:             abi,
		ABILayout:       true,
		FS:              includeFS{files},
		FSOnly:          true,
		IncludePaths:    []string{""}, // the including file's directory
		SysIncludePaths: []string{systemDir},
	}, nil
}

// isAtomic reports whether an object of this type is atomic or has an atomic part.
func isAtomic(t cc.Type) bool {
	switch t := t.(type) {
	case *cc.ArrayType:
		return isAtomic(t.Elem())
	case *cc.PointerType: // the parser may also mark a pointer to an atomic
		return t.Attributes().IsVolatile() && !t.Elem().Attributes().IsVolatile()
	case *cc.StructType:
		for i := range t.NumFields() {
			if isAtomic(t.FieldByIndex(i).Type()) {
				return true
			}
		}
	}
	return t.Attributes().IsVolatile()
}

//go:build cgo && (amd64 || arm64)

package stdout

// #include <fcntl.h>
// static int was_closed;
// __attribute__((constructor)) static void look_at_stdout(void) { was_closed = fcntl(1, F_GETFD) < 0; }
// static int stdout_was_closed(void) { return was_closed; }
import "C"

// WasClosed reports whether the process started with no standard output. Go's runtime puts /dev/null
// in its place, so a C constructor looks before that runs.
func WasClosed() bool { return C.stdout_was_closed() != 0 }

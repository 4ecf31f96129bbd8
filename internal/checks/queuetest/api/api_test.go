//go:build !race

package api

import (
	"go/ast"
	"go/doc"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/pure"
)

const (
	module = "github.com/ringq/ringq"
	root   = "../../../.."
)

// sharing matches what package ringq alone exports.
var sharing = regexp.MustCompile(`^(Backend|Import|CreateFile|OpenFile|Kind\w*|File(_\w+)?|\w+_Export)$`)

// This compiles only if the two are one type.
var _ *ringq.Queue[int] = (*pure.Queue[int])(nil)

func TestBothPackagesReturnTheSameErrors(t *testing.T) {
	fromC := []error{ringq.ErrFull, ringq.ErrEmpty, ringq.ErrClosed, ringq.ErrCapacity, ringq.ErrStranded, ringq.ErrTooLarge, ringq.ErrBusy}
	for i, fromPure := range []error{pure.ErrFull, pure.ErrEmpty, pure.ErrClosed, pure.ErrCapacity, pure.ErrStranded, pure.ErrTooLarge, pure.ErrBusy} {
		for j, err := range fromC {
			assert.Equal(t, i == j, err == fromPure, "%q and %q", err, fromPure) //nolint:errorlint // identity is the point
		}
	}
}

func TestPureHasTheAPIOfRingqApartFromSharing(t *testing.T) {
	want := signatures(exports(t, module))
	require.Contains(t, want, "Overwrite_DequeueBatch")
	maps.DeleteFunc(want, func(name, _ string) bool { return sharing.MatchString(name) })
	require.Equal(t, want, signatures(exports(t, module+"/pure")))
}

// An operation that Seq has too needs no example for another kind, or for a File. Batcher is package pure's type.
func TestEachOperationHasAnExample(t *testing.T) {
	have, objects := examples(t, root), exports(t, module)
	for name, hasOutput := range examples(t, root+"/pure") {
		have[name] = have[name] || hasOutput && strings.HasPrefix(name, "Batcher_")
	}
	for name, object := range objects {
		receiver, method, _ := strings.Cut(name, "_")
		isQueue := receiver == "File" || slices.Contains(kinds.Names(kinds.All), receiver)
		if isQueue && objects["Seq_"+method] != nil {
			name = "Seq_" + method
		}
		if _, isFunc := object.(*types.Func); isFunc {
			assert.True(t, have[name], "there is no Example%s with an output", name)
		}
	}
}

func TestEachKindInTheTableIsInTheAPIWithItsID(t *testing.T) {
	objects := exports(t, module)
	for _, kind := range kinds.All {
		assert.Contains(t, objects, "New"+kind.Name)
		require.Contains(t, objects, "Kind"+kind.Name)
		assert.Equal(t, strconv.Itoa(kind.ID), objects["Kind"+kind.Name].(*types.Const).Val().String())
		delete(objects, "Kind"+kind.Name)
	}
	for name := range objects {
		assert.NotRegexp(t, `^Kind\w`, name, "the table lacks it")
	}
}

// compiled imports packages as the go command builds them.
func compiled() types.Importer {
	return importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		list := exec.Command("go", "list", "-export", "-f", "{{.Export}}", path)
		list.Stderr = os.Stderr
		file, err := list.Output()
		if err != nil {
			return nil, err
		}
		return os.Open(strings.TrimSpace(string(file)))
	})
}

// exports returns all that a package exports. A method is named as its example is: Type_Method.
func exports(t *testing.T, path string) map[string]types.Object {
	pkg, err := compiled().Import(path)
	require.NoError(t, err)

	objects := map[string]types.Object{}
	for _, name := range pkg.Scope().Names() {
		object := pkg.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		objects[name] = object
		if _, isType := object.(*types.TypeName); isType {
			for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
				if method.Obj().Exported() {
					objects[name+"_"+method.Obj().Name()] = method.Obj()
				}
			}
		}
	}
	return objects
}

// signatures spells out each object's type, with no package names.
func signatures(objects map[string]types.Object) map[string]string {
	texts := map[string]string{}
	for name, object := range objects {
		texts[name] = types.TypeString(object.Type(), func(*types.Package) string { return "" })
	}
	return texts
}

// examples returns the names of the examples in a directory that go test runs.
func examples(t *testing.T, dir string) map[string]bool {
	paths, err := filepath.Glob(filepath.Join(dir, "*_test.go"))
	require.NoError(t, err)
	files := make([]*ast.File, len(paths))
	for i, path := range paths {
		files[i], err = parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
		require.NoError(t, err)
	}
	names := map[string]bool{}
	for _, example := range doc.Examples(files...) {
		names[example.Name] = example.Output != ""
	}
	return names
}

//go:build !race

package api

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

// around has the names that the page's code takes as given. Each piece becomes the body of a function.
const around = `package idioms

import (
	"context"
	"errors"
	"time"

	"` + module + `/pure"
)

type T struct{}

var (
	ctx  context.Context
	ch   chan T
	q    *pure.Seq[T]
	item T
	done chan struct{}
)

func use(...any) {}
`

func TestTheCodeOfComingFromChannelsCompiles(t *testing.T) {
	page := string(qt.ReadFile(t, root+"/docs/channels.md"))
	source := around
	pieces := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(page, -1)
	require.GreaterOrEqual(t, len(pieces), 9)
	for _, piece := range pieces {
		source += fmt.Sprintf("\nfunc _() {\n%s}\n", piece[1])
	}
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "idioms.go", source, 0)
	require.NoError(t, err)
	_, err = (&types.Config{Importer: compiled()}).Check("idioms", files, []*ast.File{file}, nil)
	require.NoError(t, err)
}

func TestEachPackagesDocOpensWithAnExampleThatRuns(t *testing.T) {
	for doc, example := range map[string]string{"ringq.go": "example_test.go", "pure/queue.go": "pure/example_test.go"} {
		block := regexp.MustCompile(`(?m)(^//\t.*\n)+`).Find(qt.ReadFile(t, root+"/"+doc))
		body := strings.ReplaceAll("\n"+string(block), "\n//\t", "\n\t")
		assert.Contains(t, string(qt.ReadFile(t, root+"/"+example)), "func Example() {"+body+"\t// Output:")
	}
}

func TestExamplesImportNothingInternal(t *testing.T) {
	for _, pattern := range []string{"example*_test.go", "pure/example*_test.go", "examples/*/main.go"} {
		paths, err := filepath.Glob(root + "/" + pattern)
		require.NoError(t, err)
		require.NotEmpty(t, paths)
		for _, path := range paths {
			assert.NotContains(t, string(qt.ReadFile(t, path)), module+"/internal", path)
		}
	}
}

//go:build !race

package usertest

import (
	"bytes"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	_ "github.com/ringq/ringq" // so that a change to it runs these tests again
)

const module = "github.com/ringq/ringq"

// LFQ needs the 128-bit CAS, and Overwrite is C++.
const program = `package main

import (
	"fmt"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/pure"
)

func pass(q ringq.Queue[int], err error) any {
	if err != nil {
		return err
	}
	q.TryEnqueue(7)
	item, _ := q.TryDequeue()
	return item
}

func main() {
	fmt.Println(ringq.Backend, pass(ringq.NewLFQ[int](2)), pass(ringq.NewOverwrite[int](2)), pass(pure.NewSeq[int](2)))
}
`

// user is a directory to run commands in, with settings of its own.
type user struct {
	t   *testing.T
	dir string
	env []string
}

// newUser returns a new module that holds the program. It can download nothing.
func newUser(t *testing.T) *user {
	if testing.Short() {
		t.Skip("compiles the C sources several times")
	}
	u := &user{t, t.TempDir(), []string{
		"GOPROXY=off", "GOFLAGS=-modcacherw", "GOWORK=off", "GOTOOLCHAIN=local", "GOMODCACHE=" + t.TempDir(),
		"GOOS=", "GOARCH=", "CGO_ENABLED=1", "CGO_CFLAGS=", "CGO_CXXFLAGS=", "CGO_LDFLAGS=",
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL=" + filepath.Join(t.TempDir(), "gitconfig"),
	}}
	u.run("go", "mod", "init", "example.com/app")
	u.save("main.go", program)
	return u
}

func (u *user) save(name, text string) {
	name = filepath.Join(u.dir, name)
	require.NoError(u.t, os.MkdirAll(filepath.Dir(name), 0o755))
	require.NoError(u.t, os.WriteFile(name, []byte(text), 0o644))
}

func (u *user) try(name string, args ...string) (string, error) {
	command := exec.Command(name, args...)
	command.Dir, command.Env = u.dir, append(os.Environ(), u.env...)
	output, err := command.CombinedOutput()
	return strings.TrimSpace(string(output)), err
}

func (u *user) run(name string, args ...string) string {
	u.t.Helper()
	output, err := u.try(name, args...)
	require.NoError(u.t, err, "%s %s:\n%s", name, strings.Join(args, " "), output)
	return output
}

func (u *user) requireProgramRunsOn(backend string) {
	u.t.Helper()
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		backend = "go"
	}
	require.Equal(u.t, backend+" 7 7 7", u.run("go", "run", "."))
}

func checkout(t *testing.T) string {
	dir, err := filepath.Abs("../../..")
	require.NoError(t, err)
	return dir
}

func userOfCheckout(t *testing.T) *user {
	u := newUser(t)
	u.run("go", "mod", "edit", "-replace", module+"="+checkout(t))
	u.run("go", "get", module+"@v0.0.0")
	return u
}

func TestTheREADMEsStepsWorkWhereTheProxyRefusesTheModule(t *testing.T) {
	readme, err := os.ReadFile(filepath.Join(checkout(t), "README.md"))
	require.NoError(t, err)
	steps := regexp.MustCompile(`(?m)^go mod edit -replace .*\ngo get .*`).Find(readme)
	require.Contains(t, string(steps), "/path/to/ringq")
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusForbidden)
	}))
	defer proxy.Close()

	u := newUser(t)
	u.env = append(u.env, "GOPROXY="+proxy.URL, "GOPRIVATE=", "GONOPROXY=", "GOSUMDB=off", "CHECKOUT="+checkout(t))
	u.run("sh", "-ec", strings.ReplaceAll(string(steps), "/path/to/ringq", `"$CHECKOUT"`))
	u.requireProgramRunsOn("c")

	_, pasted, _ := strings.Cut(string(readme), "```go\n")
	pasted, rest, _ := strings.Cut(pasted, "```\n")
	_, output, _ := strings.Cut(rest, "```text\n")
	output, _, _ = strings.Cut(output, "```")
	u.save("main.go", pasted)
	require.Equal(t, strings.TrimSpace(output), strings.TrimSpace(u.run("go", "run", ".")))
}

func TestGoGetUpgradesNothing(t *testing.T) {
	u := newUser(t)
	old := map[string]string{"golang.org/x/sys": "v0.20.0", "golang.org/x/text": "v0.14.0"}
	for name, version := range old { // an empty module stands for every version
		dir := "./" + path.Base(name)
		u.save(dir+"/go.mod", "module "+name+"\n")
		u.run("go", "mod", "edit", "-require", name+"@"+version, "-replace", name+"="+dir)
	}
	u.run("go", "mod", "edit", "-replace", module+"="+checkout(t))
	u.run("go", "get", module+"@v0.0.0")
	for name, version := range old {
		assert.Equal(t, version, u.run("go", "list", "-m", "-f", "{{.Version}}", name))
	}

	// This user cannot download what ringq's tests require, but go.sum names all that those require in turn.
	sums, err := os.ReadFile(filepath.Join(checkout(t), "go.sum"))
	require.NoError(t, err)
	assert.NotContains(t, string(sums), "golang.org/x/")
}

func TestFallsBackToGoWithoutCgo(t *testing.T) {
	u := userOfCheckout(t)
	u.env = append(u.env, "CGO_ENABLED=0")
	u.requireProgramRunsOn("go")
}

func TestImportsOnlyTheStandardLibrary(t *testing.T) {
	u := userOfCheckout(t)
	for _, cgo := range []string{"CGO_ENABLED=0", "CGO_ENABLED=1"} {
		u.env = append(u.env, cgo)
		packages := u.run("go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", module, module+"/pure")
		require.Contains(t, packages, module+"/pure")
		for _, path := range strings.Fields(packages) {
			assert.True(t, strings.HasPrefix(path, module), "%s imports %s", cgo, path)
		}
	}
	const notPlainGo = "{{if and (not .Standard) (or .CgoFiles .SFiles)}}{{.ImportPath}} {{.CgoFiles}}{{end}}"
	assert.Contains(t, []string{"", module + "/internal/prim []"}, u.run("go", "list", "-deps", "-f", notPlainGo, module+"/pure"),
		"pure has no cgo, and assembly in one place")
	assert.Empty(t, u.run("go", "list", "-tags", "purego", "-deps", "-f", notPlainGo, module+"/pure"))
}

// A function that the user's package cannot inline is in the program under its own name.
func TestTheSmallStepsOfACallAreInlinedInTheUsersPackage(t *testing.T) {
	u := userOfCheckout(t)
	for _, pkg := range []string{module, module + "/pure"} {
		source := "package main\nimport q \"" + pkg + "\"\nvar Q q.Queue[int]\n" +
			"func main() { Q, _ = q.NewSeq[int](1); Q.Enqueue(nil, 1); Q.Dequeue(nil) }\n"
		u.save("main.go", source)
		u.run("go", "build", "-o", "app")
		symbols := u.run("go", "tool", "nm", "app")
		require.Contains(t, symbols, "]).ServeWaiters")
		for _, name := range []string{"MayEnqueue", "MayDequeue", "core.Of[", "BackOffFor", "cells.Move"} {
			assert.False(t, strings.Contains(symbols, name), "%s is called from %s", name, pkg)
		}
	}
}

// publish commits the checkout's files as they are now to a new bare repository, and returns its URL.
func publish(u *user) string {
	repository := filepath.Join(u.t.TempDir(), "ringq.git")
	u.run("git", "init", "--quiet", "--bare", "--initial-branch=main", repository)
	git := []string{
		"-C", checkout(u.t), "--git-dir", repository, "--work-tree", ".",
		"-c", "user.name=The ringq authors", "-c", "user.email=ringq@example.com",
	}
	u.run("git", append(git, "add", ".")...)
	u.run("git", append(git, "commit", "--quiet", "--message", "Publish")...)
	return "file://" + filepath.ToSlash(repository)
}

// One test takes all three steps, as each new directory compiles the C sources again.
func TestCopyFromAGitURLBuildsWhenVendoredAndSeesEditsOfTheC(t *testing.T) {
	u := newUser(t)
	u.run("git", "config", "--global", "url."+publish(u)+".insteadOf", "https://"+module)
	u.env = append(u.env, "GOPRIVATE="+module)
	u.run("go", "get", module+"@main")
	u.run("go", "mod", "vendor")
	vendored := filepath.Join(u.dir, "vendor", module)
	require.Equal(t, vendored, u.run("go", "list", "-f", "{{.Dir}}", module))
	u.requireProgramRunsOn("c")

	// The build cache watches exactly these, so one edit speaks for all of its kind.
	for _, c := range []struct{ dir, pattern, list string }{
		{".", "*.h*", "HFiles"},
		{"csrc/core", "*.[ch]", "EmbedFiles"},
	} {
		files, err := fs.Glob(os.DirFS(filepath.Join(checkout(t), c.dir)), c.pattern)
		require.NoError(t, err)
		watched := u.run("go", "list", "-f", "{{join ."+c.list+` " "}}`, path.Join(module, c.dir))
		require.ElementsMatch(t, files, strings.Fields(watched))
	}
	for _, name := range []string{"ringq.h", "csrc/core/wait.h", "csrc/core/wait.c"} {
		name = filepath.Join("vendor", module, name)
		text, err := os.ReadFile(filepath.Join(u.dir, name))
		require.NoError(t, err)
		u.save(name, string(text)+"#error the edit took effect\n")
		output, err := u.try("go", "build")
		require.Error(t, err, name)
		require.Contains(t, output, "the edit took effect")
		u.save(name, string(text))
	}
}

func TestTheEmbeddedSourcesAreNotInAUsersProgram(t *testing.T) {
	u := userOfCheckout(t)
	require.Contains(t, strings.Fields(u.run("go", "list", "-deps")), module+"/csrc/core")
	u.run("go", "build", "-o", "app")
	app, err := os.ReadFile(filepath.Join(u.dir, "app"))
	require.NoError(t, err)
	sources, err := filepath.Glob(filepath.Join(checkout(t), "csrc", "core", "*.[ch]"))
	require.NoError(t, err)
	require.NotEmpty(t, sources)
	for _, source := range sources {
		text, err := os.ReadFile(source)
		require.NoError(t, err)
		assert.False(t, bytes.Contains(app, text), "the program holds %s", source)
	}
	symbols := u.run("go", "tool", "nm", "app")
	assert.Empty(t, regexp.MustCompile(`\S+/csrc/core\.\S+| embed\.\S+`).FindAllString(symbols, -1))
}

// Command mutants shows that make explore and make progress bite. It puts each
// defect in defects.go into a copy of the Go queues, and fails unless a search
// then finds a failing schedule. Run it from the top of the repository.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	goCommand = flag.String("go", "go", "the go command")
	only      = flag.String("only", "", "run only the defects whose names contain this")

	caughtBy = regexp.MustCompile(`(?s)--- FAIL: (\S+/\S+).*?failure: ([^\n]*).*?replay: `)
)

func main() {
	flag.Parse()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "mutants:", err)
		os.Exit(1)
	}
}

func run() error {
	dir, err := os.MkdirTemp("", "ringq-mutants")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	chosen := slices.DeleteFunc(defects, func(d defect) bool { return !strings.Contains(d.name, *only) })
	if len(chosen) == 0 {
		return fmt.Errorf("no defect has %q in its name", *only)
	}
	var patterns []string
	for _, d := range chosen {
		patterns = append(patterns, d.tests)
	}
	if output, err := test("", strings.Join(patterns, "|")); err != nil {
		return fmt.Errorf("the unchanged code fails, so a failure would prove nothing: %w\n%s", err, output)
	}
	caught := 0
	for _, d := range chosen {
		if how, err := d.try(dir); err != nil {
			fmt.Printf("FAILED  %s: %v\n", d.name, err)
		} else {
			caught++
			fmt.Printf("caught  %s\n          %s\n", d.name, how)
		}
	}
	fmt.Printf("%d of %d defects caught\n", caught, len(chosen))
	if caught < len(chosen) {
		return errors.New("every defect must apply, compile and be caught")
	}
	return nil
}

// test runs the searches that match tests, up to two preemptions.
func test(overlay, tests string) ([]byte, error) {
	return exec.Command(*goCommand, "test", "-tags=ringq_explore", "-vet=off", "-overlay="+overlay, "./pure",
		"-cpu=1", "-failfast", "-run="+tests).CombinedOutput()
}

// try reports which scenario caught the defect, and how.
func (d defect) try(dir string) (string, error) {
	overlay, err := d.writeOverlay(dir)
	if err != nil {
		return "", err
	}
	output, err := test(overlay, d.tests)
	if err == nil {
		return "", fmt.Errorf("it survived %s", d.tests)
	}
	found := caughtBy.FindSubmatch(output)
	if found == nil {
		return "", fmt.Errorf("it does not compile, or failed without a schedule: %w\n%s", err, output)
	}
	return fmt.Sprintf("%s: %s", found[1], found[2]), nil
}

// writeOverlay writes the edited file, and the overlay that puts it in place.
func (d defect) writeOverlay(dir string) (string, error) {
	source, err := os.ReadFile(d.file)
	if err != nil {
		return "", err
	}
	if n := strings.Count(string(source), d.right); n != 1 {
		return "", fmt.Errorf("it no longer applies: %s has %q %d times, not once", d.file, d.right, n)
	}
	edited, overlay := filepath.Join(dir, filepath.Base(d.file)), filepath.Join(dir, "overlay.json")
	replace, err := json.Marshal(map[string]any{"Replace": map[string]string{d.file: edited}})
	return overlay, errors.Join(err,
		os.WriteFile(edited, []byte(strings.Replace(string(source), d.right, d.wrong, 1)), 0o600),
		os.WriteFile(overlay, replace, 0o600))
}

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func linecount(args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = run(args, &out, &errs)
	return status, out.String(), errs.String()
}

// tree makes a directory that holds the given files.
func tree(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	}
	return dir
}

func assertCounts(t *testing.T, path string, newlines, bytes int) {
	t.Helper()
	status, stdout, stderr := linecount(path)
	assert.Zero(t, status, stderr)
	assert.Equal(t, fmt.Sprintf("%d newlines, %d bytes\n", newlines, bytes), stdout)
}

func TestCountsEveryNewlineAndByte(t *testing.T) {
	var everyLength strings.Builder
	for n := range 600 {
		everyLength.WriteString(strings.Repeat("x", n) + "\n")
	}
	for name, text := range map[string]string{
		"empty":                  "",
		"no final newline":       "one\ntwo",
		"CRLF and binary":        "a\r\n\x00\xff\r",
		"every length":           everyLength.String(),
		"one very long line":     strings.Repeat("x", 3<<20) + "\n",
		"more than a queue full": strings.Repeat("\n", 50_000),
	} {
		t.Run(name, func(t *testing.T) {
			dir := tree(t, map[string]string{"file": text})
			assertCounts(t, dir, strings.Count(text, "\n"), len(text))
		})
	}
}

func TestAddsUpNestedAndHiddenFiles(t *testing.T) {
	dir := tree(t, map[string]string{"a": "1\n", ".git/b": "22\n", "c/d/e f": "333"})
	assertCounts(t, dir, 2, 8)
	assertCounts(t, filepath.Join(dir, "a"), 1, 2)
	assertCounts(t, t.TempDir(), 0, 0)
}

func TestFollowsOnlyTheLinkThatItIsGiven(t *testing.T) {
	dir := tree(t, map[string]string{"real/file": "1\n"})
	for link, target := range map[string]string{
		"link": "real", "real/again": "file", "real/loop": "..", "real/dangling": "absent",
	} {
		err := os.Symlink(target, filepath.Join(dir, link))
		if err == nil {
			_, err = os.Lstat(filepath.Join(dir, link)) // Wine reports success, and makes nothing
		}
		if err != nil {
			t.Skip("this system makes no symbolic links:", err)
		}
	}
	assertCounts(t, dir, 1, 2)
	assertCounts(t, filepath.Join(dir, "link"), 1, 2)
}

func TestReportsWhatItCannotReadAndCountsTheRest(t *testing.T) {
	dir := tree(t, map[string]string{"a-locked": "1\n", "b-locked/file": "1\n", "c": "333\n"})
	for _, name := range []string{"a-locked", "b-locked"} {
		path := filepath.Join(dir, name)
		require.NoError(t, os.Chmod(path, 0))
		t.Cleanup(func() { assert.NoError(t, os.Chmod(path, 0o700)) })
	}
	if _, err := os.ReadFile(filepath.Join(dir, "a-locked")); err == nil {
		t.Skip("this user may read any file")
	}
	status, stdout, stderr := linecount(dir)
	assert.Equal(t, 1, status)
	assert.Equal(t, "1 newlines, 4 bytes\n", stdout)
	assert.Contains(t, stderr, "a-locked: permission denied")
	assert.Contains(t, stderr, "b-locked: permission denied")
}

func TestMissingDirectoryGivesNoCount(t *testing.T) {
	status, stdout, stderr := linecount(filepath.Join(t.TempDir(), "absent"))
	assert.Equal(t, 1, status)
	assert.Empty(t, stdout)
	assert.Contains(t, stderr, "absent")
}

func TestBadUsageExitsTwo(t *testing.T) {
	for _, args := range [][]string{{}, {""}, {"a", "b"}, {"-l"}} {
		status, stdout, stderr := linecount(args...)
		assert.Equal(t, 2, status, args)
		assert.Empty(t, stdout)
		assert.Equal(t, usage, stderr)
	}
}

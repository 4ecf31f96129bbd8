package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

func TestVersionPrintsTheRelease(t *testing.T) {
	for _, commandLine := range []string{"--version", "-version", "version"} {
		assert.Equal(t, outcome{exitSame, "ringq " + release + "\n", ""}, invoke(app{}, commandLine))
	}
}

func TestTheCommandsReleaseIsTheLibrarys(t *testing.T) {
	assert.Equal(t, strings.TrimSpace(string(qt.ReadFile(t, "../../csrc/package/VERSION"))), release)
}

package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The searches take minutes, so this tells sooner that an edit has left a defect behind.
func TestEachDefectStillApplies(t *testing.T) {
	dir := t.TempDir()
	t.Chdir("../../../..")
	for _, d := range defects {
		_, err := d.writeOverlay(dir)
		assert.NoError(t, err, d.name)
	}
}

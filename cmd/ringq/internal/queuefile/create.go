package queuefile

import (
	"fmt"
	"io/fs"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/qfile"
)

// Access is who may use a new file.
type Access struct {
	Mode  fs.FileMode
	Group int // or UsualGroup
}

// UsualGroup leaves a new file's group to the system.
const UsualGroup = -1

// Create makes an empty queue in a new file, which has its mode and group before it has its name.
func Create(path string, shape block.Shape, access Access) error {
	format, err := formatter(shape)
	if err != nil {
		return err
	}
	if err := qfile.CheckAbsent(path); err != nil {
		return err
	}
	return withDraft(path, func(d *qfile.Draft) error {
		if access.Group != UsualGroup {
			if err := d.File.Chown(-1, access.Group); err != nil {
				return fmt.Errorf("cannot give it to group %d: %w", access.Group, Cause(err))
			}
		}
		if err := d.Fill(int(shape.Size()), format); err != nil {
			return err
		}
		if err := d.File.Chmod(access.Mode); err != nil {
			return err
		}
		return d.Publish(path)
	})
}

// formatter returns what makes an empty queue of this shape in zeroed bytes, if there can be one.
func formatter(shape block.Shape) (func(bytes []byte), error) {
	if shape.Kind != block.Messages {
		return fixedFormatter(shape)
	}
	if err := qfile.CheckLinux(); err != nil {
		return nil, err
	}
	return shape.FormatMessages, core.CheckStorage(int(shape.Capacity), 1, uintptr(shape.Size()))
}

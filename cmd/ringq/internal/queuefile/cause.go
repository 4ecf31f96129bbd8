package queuefile

import (
	"errors"
	"io/fs"
	"os"
	"strings"
)

// Cause strips an error of the library's name, and of a call and a path that it starts with, for a
// message that names the command and the file itself.
func Cause(err error) error {
	switch named := err.(type) { //nolint:errorlint // what wraps one of these has more to say
	case *fs.PathError:
		err = named.Err
	case *os.LinkError:
		err = named.Err
	}
	if text, isNamed := strings.CutPrefix(err.Error(), "ringq: "); isNamed {
		return errors.New(text)
	}
	return err
}

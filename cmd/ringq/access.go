package main

// The values of create's --mode and --group.

import (
	"errors"
	"fmt"
	"io/fs"
	"os/user"
	"strconv"

	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
)

// usualMode lets in a group that was asked for.
func usualMode(group int) fs.FileMode {
	if group == queuefile.UsualGroup {
		return 0o600
	}
	return 0o660
}

func parseMode(what, word string) (fs.FileMode, error) {
	mode, err := strconv.ParseUint(word, 8, 32)
	if err != nil || mode > uint64(fs.ModePerm) {
		return 0, fmt.Errorf("%s must be an octal number from 0 to 777, such as 660, not %.40q", what, word)
	}
	return fs.FileMode(mode), nil
}

// parseGroup takes a group's name or else, as chgrp does, its number.
func parseGroup(what, word string) (int, error) {
	number := word
	group, lookupErr := user.LookupGroup(word)
	if lookupErr == nil {
		number = group.Gid
	}
	if id, err := strconv.ParseUint(number, 10, strconv.IntSize-1); err == nil && id < 1<<32-1 {
		return int(id), nil
	}
	if lookupErr != nil && !errors.As(lookupErr, new(user.UnknownGroupError)) {
		return 0, fmt.Errorf("%s must be a group's name or number, and %.40q cannot be looked up: %w", what, word, lookupErr)
	}
	return 0, fmt.Errorf("%s must be a group's name or number, and there is no group %.40q", what, word)
}

package main

import "github.com/ringq/ringq"

const removeUsage = `Usage: ringq remove FILE

Closes a queue of any kind, so that its peers learn of it, and removes its file. A consumer that
has it open can still take what is in it. If FILE is a symbolic link, that goes too.

It changes nothing if the file holds no queue, or if this user may not remove it.
`

func (a *app) remove(args []string) error { return newFlags("remove").onFile(args, ringq.RemoveFile) }

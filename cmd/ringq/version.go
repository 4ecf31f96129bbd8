package main

// release is that of the library too: a test holds it to csrc/package/VERSION.
const release = "1.2.0"

const versionUsage = `Usage: ringq version, or ringq --version

Prints the release of this command.
`

func (a *app) version(args []string) error {
	if _, err := newFlags("version").parse(args); err != nil {
		return err
	}
	return a.print("ringq " + release + "\n")
}

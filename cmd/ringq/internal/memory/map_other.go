//go:build !unix

package memory

func tryMapping(uint64) error { return nil }

// Package checks is the folder of all that tests ringq and does not ship.
//
// cref is a module of its own, so that its C parser stays out of users' module graphs.
package checks

//go:generate go run -C cref . ../../..

// Package contract holds every Go queue to the contract that they share. It has only tests.
//
// With -short they repeat less, but leave nothing out. Under an emulator that the kernel does not
// start by itself, set RINGQ_TEST_EXEC to its command, for the tests that start a child process.
package contract

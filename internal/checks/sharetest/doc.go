// Package sharetest tests queues that Go shares with C threads and other processes.
// Package cpeer is the C side.
//
// Under an emulator that the kernel does not start by itself, name it in RINGQ_TEST_EXEC.
package sharetest

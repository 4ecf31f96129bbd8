// Package linearizability records concurrent histories of every Go queue, and has porcupine look
// for an order of the calls that a sequential queue could have given. It has only tests.
package linearizability

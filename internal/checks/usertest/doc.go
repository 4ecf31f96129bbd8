// Package usertest builds a program in a module outside the checkout, in each way that the README
// gives. It has only tests, which need go and git but no network, and which -short skips. A race
// build leaves them out, as they only start other programs.
package usertest

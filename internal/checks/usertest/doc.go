// Package usertest builds a program in a module outside the checkout, in each way that the README
// gives. It has only tests, which need go and git but no network, and which -short skips.
package usertest

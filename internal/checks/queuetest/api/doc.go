// Package api checks that ringq and pure export the same names with the same types, and that each
// operation has an example. It has only tests.
package api

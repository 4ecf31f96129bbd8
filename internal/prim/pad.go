package prim

// Pad keeps the fields on either side of it off each other's cache lines,
// which processors fetch in pairs.
type Pad [128]byte

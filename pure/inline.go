package pure

// Generic code is compiled in the user's package. There the compiler can inline a
// function of our internal packages only if it has also inlined it here, so each
// kind is instantiated once. The linker drops these copies.
var _ = [...]any{NewSeq[bool], NewLFQ[bool], NewMPSC[bool], NewFFQ[bool], NewFFQM[bool], NewOverwrite[bool], NewSPSC[bool]}

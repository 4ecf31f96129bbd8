package prim

// Guard is the words with which others can ask a goroutine to fence its stores.
type Guard struct{ Word, Note Uint64 }

// Unfenced is a guard's word while no one has asked.
const Unfenced = 3

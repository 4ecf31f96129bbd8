package core

// Shape says which sides of a kind of queue take only one goroutine at a time.
type Shape struct {
	name                     string
	oneProducer, oneConsumer bool
}

// The shapes of the kinds.
var (
	Seq       = Shape{name: "Seq"}
	LFQ       = Shape{name: "LFQ"}
	MPSC      = Shape{name: "MPSC", oneConsumer: true}
	FFQ       = Shape{name: "FFQ", oneProducer: true}
	FFQM      = Shape{name: "FFQM"}
	Overwrite = Shape{name: "Overwrite", oneProducer: true, oneConsumer: true}
	SPSC      = Shape{name: "SPSC", oneProducer: true, oneConsumer: true}
	Messages  = Shape{name: "Messages"} // which refuses a second consumer by itself
)

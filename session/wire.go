package session

import (
	"math"
	"time"
)

// Never is the time of the next call for an engine that has nothing to do.
const Never time.Duration = math.MaxInt64

// What a Sender does on the wire, and a Receiver assumes of it without an SDP.
const (
	// TransportSequenceID is the id of the header extension with the transport-wide sequence number.
	TransportSequenceID = 5
	// Tool is how the TOOL item of its source descriptions begins.
	Tool = "gortp"
)

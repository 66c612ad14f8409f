package renumber

import (
	"slices"

	"github.com/pion/rtp"
)

// Copy keeps a packet in memory that is used again.
type Copy struct {
	Packet
	own    rtp.Packet
	memory []byte
}

// Set copies a packet, with the given payload.
func (c *Copy) Set(in *Packet, data []byte) {
	// Only by writing and reading a header does Pion copy its extensions without allocating.
	size := in.Header.MarshalSize()
	c.memory = slices.Grow(c.memory[:0], size+len(data))[:size]
	_, err := in.Header.MarshalTo(c.memory)
	if err == nil {
		_, err = c.own.Header.Unmarshal(c.memory)
	}
	if err != nil {
		c.own.Header = in.Header.Clone()
	}
	c.memory = append(c.memory, data...)
	c.own.Padding = false
	c.own.Payload = c.memory[size:]
	c.Packet = *in
	c.Packet.Packet = &c.own
}

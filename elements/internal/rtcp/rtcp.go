// Package rtcp reads the two kinds of RTCP packet that the V3C bins act on.
package rtcp

import "encoding/binary"

// Report is what a sender report says: one instant on two clocks.
type Report struct {
	NTP       uint64
	Timestamp uint32
}

// Read calls sender for each sender report in a compound packet, and bye for
// each source that leaves (RFC 3550 sections 6.4.1 and 6.6).
func Read(data []byte, sender func(ssrc uint32, r Report), bye func(ssrc uint32)) {
	const typeSR, typeBYE = 200, 203
	for len(data) >= 4 && data[0]>>6 == 2 {
		size := 4 + 4*int(binary.BigEndian.Uint16(data[2:]))
		if size > len(data) {
			return
		}
		switch body := data[4:size]; {
		case data[1] == typeSR && len(body) >= 24:
			sender(binary.BigEndian.Uint32(body), Report{binary.BigEndian.Uint64(body[4:]), binary.BigEndian.Uint32(body[12:])})
		case data[1] == typeBYE:
			for i := range min(int(data[0]&31), len(body)/4) {
				bye(binary.BigEndian.Uint32(body[4*i:]))
			}
		}
		data = data[size:]
	}
}

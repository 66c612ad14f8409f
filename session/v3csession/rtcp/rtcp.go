// Package rtcp reads the parts of RTCP that the ends of a V3C session act on, and
// writes what rtpsession does not.
package rtcp

import "encoding/binary"

const (
	typeSR    = 200
	typeRR    = 201
	typeBYE   = 203
	typeAPP   = 204
	typeRTPFB = 205
	typePSFB  = 206

	headerSize     = 4
	senderInfoSize = 20
	blockSize      = 24

	// dropsName marks the application-defined packet of Drops (RFC 3550 section 6.7).
	dropsName = "V3CD"
)

// SenderReport is one instant on a source's two clocks (RFC 3550 section 6.4.1).
type SenderReport struct {
	SSRC      uint32
	NTP       uint64
	Timestamp uint32
	// Packets is how many the source has sent.
	Packets uint32
}

// Count is a running total that one receiver reports of one source.
type Count struct {
	Reporter, SSRC uint32
	Total          uint32
}

// Compound is what a compound packet says.
type Compound struct {
	Senders []SenderReport
	// Losses are the packets lost, from reception report blocks.
	Losses []Count
	// Drops are the groups of frames that a source's losses have cost.
	Drops []Count
	// Subjects are the sources that a count or a feedback message is about.
	Subjects []uint32
	// Byes are the sources that leave.
	Byes []uint32
}

// Is tells RTCP from RTP on a port that has both (RFC 5761 section 4).
func Is(data []byte) bool { return len(data) > 1 && data[1] >= 192 && data[1] <= 223 }

// Read reads the whole packets of a compound one, up to the first that is not.
func Read(data []byte) (c Compound) {
	for len(data) >= headerSize && data[0]>>6 == 2 {
		size := headerSize + 4*int(binary.BigEndian.Uint16(data[2:]))
		if size > len(data) {
			break
		}
		c.add(data[1], int(data[0]&31), data[headerSize:size])
		data = data[size:]
	}
	return c
}

func (c *Compound) add(packetType uint8, count int, body []byte) {
	word := func(i int) uint32 { return binary.BigEndian.Uint32(body[4*i:]) }
	switch {
	case packetType == typeSR && len(body) >= 4+senderInfoSize:
		c.Senders = append(c.Senders, SenderReport{SSRC: word(0), NTP: binary.BigEndian.Uint64(body[4:]), Timestamp: word(3), Packets: word(4)})
		c.addBlocks(word(0), count, body[4+senderInfoSize:])
	case packetType == typeRR && len(body) >= 4:
		c.addBlocks(word(0), count, body[4:])
	case packetType == typeAPP && len(body) >= 16 && string(body[4:8]) == dropsName:
		c.Drops = append(c.Drops, Count{Reporter: word(0), SSRC: word(2), Total: word(3)})
		c.Subjects = append(c.Subjects, word(2))
	case (packetType == typeRTPFB || packetType == typePSFB) && len(body) >= 8: // RFC 4585 section 6.1
		c.Subjects = append(c.Subjects, word(1))
	case packetType == typeBYE:
		for i := range min(count, len(body)/4) {
			c.Byes = append(c.Byes, word(i))
		}
	}
}

func (c *Compound) addBlocks(reporter uint32, count int, blocks []byte) {
	for i := range min(count, len(blocks)/blockSize) {
		block := blocks[i*blockSize:]
		// The field has 24 bits and a sign, since duplicates count against losses.
		lost := int32(binary.BigEndian.Uint32(block[4:])<<8) >> 8
		ssrc := binary.BigEndian.Uint32(block)
		c.Losses = append(c.Losses, Count{Reporter: reporter, SSRC: ssrc, Total: uint32(max(lost, 0))})
		c.Subjects = append(c.Subjects, ssrc)
	}
}

// AppendDrops adds to a receiver's compound packet how many groups of frames the
// losses of a source have cost.
func AppendDrops(compound []byte, ssrc, groups uint32) []byte {
	if len(compound) < headerSize+4 {
		return compound
	}
	reporter := binary.BigEndian.Uint32(compound[headerSize:])
	compound = append(compound, 0x80, typeAPP, 0, 4)
	compound = binary.BigEndian.AppendUint32(compound, reporter)
	compound = append(compound, dropsName...)
	compound = binary.BigEndian.AppendUint32(compound, ssrc)
	return binary.BigEndian.AppendUint32(compound, groups)
}

// AppendBye adds to a compound packet that a source leaves.
func AppendBye(compound []byte, ssrc uint32) []byte {
	return binary.BigEndian.AppendUint32(append(compound, 0x81, typeBYE, 0, 1), ssrc)
}

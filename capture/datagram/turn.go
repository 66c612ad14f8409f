package datagram

import "encoding/binary"

// unwrapTURN replaces a TURN message by the datagram that it relays (RFC 8656). It leaves any other datagram.
func unwrapTURN(d *Datagram) {
	const headerSize = 4 // of a channel's data, and of an attribute
	const stunHeaderSize, magicCookie, sendIndication, dataIndication, dataAttribute = 20, 0x2112a442, 0x0016, 0x0017, 0x0013
	be := binary.BigEndian
	data := d.Data
	if len(data) < headerSize {
		return
	}
	switch kind := be.Uint16(data); {
	case kind>>14 == 1: // a channel number, in the wider range of RFC 5766
		if padding := len(data) + d.Missing - headerSize - int(be.Uint16(data[2:])); padding >= 0 && padding < 4 {
			d.narrow(data[headerSize:], int(be.Uint16(data[2:])))
		}
	case (kind == sendIndication || kind == dataIndication) && len(data) >= stunHeaderSize && be.Uint32(data[4:]) == magicCookie:
		for rest := data[stunHeaderSize:]; len(rest) >= headerSize; {
			size, value := int(be.Uint16(rest[2:])), rest[headerSize:]
			if be.Uint16(rest) == dataAttribute && size <= len(value)+d.Missing {
				d.narrow(value, size)
				return
			}
			rest = value[min((size+3)&^3, len(value)):]
		}
	}
}

// narrow makes the datagram one of a size, of which data has the start or more.
func (d *Datagram) narrow(data []byte, size int) {
	d.Data = data[:min(size, len(data))]
	d.Missing = size - len(d.Data)
}

package wire

import "gortp/internal/bitstream/nalu"

// WithoutStartCodes appends the units that a sender has passed off as one, by
// leaving start codes before or between them. A right unit comes back as it is.
func (f *Format) WithoutStartCodes(units [][]byte, data []byte) [][]byte {
	first := nalu.IndexStartCode(data)
	if first < 0 {
		return append(units, data)
	}
	before := nalu.TrimZeros(data[:first])
	if f.Framing != nalu.AnnexB {
		// These codecs have no emulation prevention, so only a leading start code is surely one.
		if len(before) == 0 {
			data = data[first+len("\x00\x00\x01"):]
		}
		return append(units, data)
	}
	// A header alone is one that the sender has put before a unit with its start code.
	if len(before) > nalu.HeaderSize || len(before) == nalu.HeaderSize && f.Kind(nalu.HeaderOf(before)) == nalu.End {
		units = append(units, before)
	}
	units, _ = nalu.AnnexB.Split(units, data[first:]) // which cannot fail at a start code
	return units
}

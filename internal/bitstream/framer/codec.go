package framer

import (
	"gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
)

// Codec is what a Framer needs to know about a codec.
type Codec struct {
	*nalu.Codec
	// Framing is that of a raw stream.
	Framing nalu.Framing

	// demuxing is the advice for a stream in a container, given the name of its demuxer.
	demuxing string
	// prefixTypes has a bit for each unspecified type that begins an access unit.
	prefixTypes uint64
	// isTorn reports whether a unit's own bytes show that its end is missing.
	isTorn func(unit []byte) bool
}

// VVC reads the byte stream of H.266 Annex B.
var VVC = &Codec{
	Codec:       vvc.Codec,
	Framing:     nalu.AnnexB,
	demuxing:    "read it with %s, which knows VVC from GStreamer 1.26",
	prefixTypes: 1<<28 | 1<<29, // section 7.4.2.4.4
	isTorn: func(unit []byte) bool {
		// SEI messages fill whole bytes, so the stop bit has one to itself.
		return vvc.Codec.Type.Get(nalu.HeaderOf(unit)) == vvc.TypeSuffixSEI && unit[len(unit)-1] != 0x80
	},
}

// EVC reads units with four-byte lengths in either byte order.
var EVC = &Codec{
	Codec:    evc.Codec,
	Framing:  nalu.Length4,
	demuxing: "put %s before the parser, though up to GStreamer 1.28 only qtdemux gives EVC",
	isTorn:   func([]byte) bool { return false }, // the lengths show it
}

// kindOf gives the part that a unit plays in its access unit, given what the analyzer made of it.
func (c *Codec) kindOf(u *nalu.Unit, position nalu.Position) nalu.Kind {
	switch {
	case c.prefixTypes>>c.Type.Get(u.Header)&1 != 0:
		return nalu.Prefix
	case u.Kind.IsSlice() && position == nalu.Unknown: // one that decoders ignore
		return nalu.Suffix
	}
	return u.Kind
}

package vvc

import (
	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/internal/wire"
	"gortp/payload/nal"
)

var plainInspector = NewInspector(Params{})

// Inspect tells a packet's layers and its place in its frame, and allocates
// nothing. For a session with interleaving, use NewInspector.
func Inspect(p *rtp.Packet) (payload.PacketInfo, error) { return plainInspector.Inspect(p) }

// NewInspector is Inspect for a session with the given parameters.
func NewInspector(p Params) *nal.Inspector {
	syntax := wire.Syntax{Format: format, HasDON: p.MaxDONDiff > 0}
	return (*nal.Inspector)(wire.NewInspector(syntax, opensPicture))
}

// opensPicture reads a unit's first bit. A picture has one header, in a unit of
// its own or in its only slice (H.266 sections 7.3.2.8 and 7.3.7).
func opensPicture(kind nalu.Kind, body []byte) (opens, key bool) {
	firstBit := len(body) > 0 && body[0]&0x80 != 0
	if kind == nalu.PictureHeader {
		return true, firstBit // ph_gdr_or_irap_pic_flag
	}
	return firstBit, false // sh_picture_header_in_slice_header_flag
}

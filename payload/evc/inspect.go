package evc

import (
	"github.com/pion/rtp"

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
	return (*nal.Inspector)(wire.NewInspector(syntax, wire.EverySlice))
}

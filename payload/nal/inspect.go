package nal

import (
	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/internal/wire"
)

// Inspector reads single packets of one session, whose parameters say which
// optional fields they have. NewInspector of the package vvc, evc or v3c makes
// one. It keeps no state, so it is safe for concurrent use.
type Inspector wire.Inspector

// Inspect tells what a packet holds, and allocates nothing. With an error, it
// describes the units before the damage.
func (i *Inspector) Inspect(p *rtp.Packet) (payload.PacketInfo, error) {
	return (*wire.Inspector)(i).Inspect(p)
}

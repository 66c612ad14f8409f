package nal

import "gortp/payload/internal/wire"

// Inspector reads single packets of one session, whose parameters say which
// optional fields they have. Its one method is
//
//	Inspect(p *rtp.Packet) (payload.PacketInfo, error)
//
// which allocates nothing and is safe for concurrent use. With an error, it
// describes the units before the damage.
type Inspector = wire.Inspector

package wire

import (
	"encoding/binary"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
)

// Writer writes packets.
type Writer struct {
	Syntax
	MaxPayload int
	Aggregate  bool
	Sink       payload.Sink
	Stats      *payload.Stats
}

// LeastPayload is the smallest MaxPayload that can carry any unit.
func (s *Syntax) LeastPayload() int {
	size := nalu.HeaderSize + fuHeaderSize + 1
	if s.HasDON {
		size += donlSize
	}
	if s.Tiles == TilePerPacket {
		size += tileSize
	}
	return size
}

// Run says how many of the units, all of one access unit, go into the next packet.
// It is 1 for a unit that goes alone or in fragments.
func (w *Writer) Run(units []Unit) int {
	if !w.Aggregate {
		return 1
	}
	size, each := w.aggregateOverhead()
	tile := -1
	for i := range units {
		u := &units[i]
		size += each + len(u.Data)
		if size > w.MaxPayload {
			return max(i, 1)
		}
		// The packet's one tile id stands for all its tiles.
		if w.Tiles == TilePerPacket && w.HasTile(u.Header) {
			if tile >= 0 && tile != int(u.Tile) {
				return i
			}
			tile = int(u.Tile)
		}
	}
	return len(units)
}

func (w *Writer) aggregateOverhead() (once, each int) {
	once = nalu.HeaderSize
	each = lengthSize
	if w.Tiles == TilePerPacket {
		once += tileSize
	}
	if w.HasDON {
		once += donlSize
	}
	if w.HasDON && w.HasDOND {
		once -= dondSize
		each += dondSize
	}
	return once, each
}

// Write sends a run, whose first unit has the number don, and sets the marker
// on its last packet if asked.
func (w *Writer) Write(run []Unit, don uint16, marker bool, at payload.Timing) {
	w.Stats.Units += uint64(len(run))
	u := &run[0]
	switch size := len(u.Data) + w.optionalSize(u.Header); {
	case len(run) > 1:
		w.writeAggregate(run, don, marker, at)
	case size > w.MaxPayload:
		w.writeFragments(u, don, marker, at)
	default:
		w.Stats.Packets++
		w.Stats.Single++
		out := put16(w.Sink.Packet(size, marker, at), uint16(u.Header))
		copy(w.putOptional(out, u, don), u.Data[nalu.HeaderSize:])
	}
}

func (w *Writer) writeAggregate(run []Unit, don uint16, marker bool, at payload.Timing) {
	size, each := w.aggregateOverhead()
	var (
		forbidden       nalu.Header
		tile            uint16
		layer, temporal = w.Layer.Mask, w.Temporal.Mask
	)
	for i := range run {
		u := &run[i]
		size += each + len(u.Data)
		forbidden |= u.Header & nalu.Forbidden
		layer = min(layer, w.Layer.Get(u.Header))
		temporal = min(temporal, w.Temporal.Get(u.Header))
		tile |= u.Tile
	}
	w.Stats.Packets++
	w.Stats.Aggregation++
	header := w.Type.Set(w.Layer.Set(w.Temporal.Set(forbidden, temporal), layer), w.Aggregation)
	out := put16(w.Sink.Packet(size, marker, at), uint16(header))
	if w.Tiles == TilePerPacket {
		out = put16(out, tile)
	}
	if w.HasDON {
		out = put16(out, don)
	}
	for i := range run {
		if i > 0 && w.HasDON && w.HasDOND {
			out[0] = 0
			out = out[dondSize:]
		}
		out = put16(out, uint16(len(run[i].Data)))
		out = out[copy(out, run[i].Data):]
	}
}

func (w *Writer) writeFragments(u *Unit, don uint16, marker bool, at payload.Timing) {
	header := uint16(w.Type.Set(u.Header, w.Fragmentation))
	flags := fuStart | w.Type.Get(u.Header)
	optional := w.optionalSize(u.Header)
	for body := u.Data[nalu.HeaderSize:]; len(body) > 0; {
		overhead := nalu.HeaderSize + fuHeaderSize + optional
		size := min(len(body), w.MaxPayload-overhead)
		last := size == len(body)
		if last {
			flags |= fuEnd
		}
		if last && u.EndsPicture {
			flags |= w.PictureEnd
		}
		w.Stats.Packets++
		w.Stats.Fragment++
		out := put16(w.Sink.Packet(overhead+size, marker && last, at), header)
		out[0] = flags
		out = out[fuHeaderSize:]
		if optional > 0 {
			out = w.putOptional(out, u, don)
		}
		body = body[copy(out, body):]
		flags &^= fuStart
		optional = 0
	}
}

func (w *Writer) putOptional(out []byte, u *Unit, don uint16) []byte {
	if w.HasDON {
		out = put16(out, don)
	}
	if w.Tiles == TilePerPacket && w.HasTile(u.Header) {
		out = put16(out, u.Tile)
	}
	return out
}

func put16(out []byte, v uint16) []byte {
	binary.BigEndian.PutUint16(out, v)
	return out[2:]
}

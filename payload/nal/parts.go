package nal

import (
	"cmp"
	"fmt"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/internal/reuse"
	"gortp/payload/internal/wire"
)

// parts holds the units of an access unit that arrives in pieces.
type parts struct {
	units, work []unit
	size        int
	at          payload.Timing
	// begun says that earlier units of the access unit have been sent.
	begun    bool
	boundary nalu.Boundary // of units
	shelf    reuse.Shelf
}

var errEndless = fmt.Errorf("an access unit passes %d units or %d bytes without ending", wire.MaxUnits, payload.DefaultMaxFrameSize)

// PacketizePart sends some whole units of an access unit. The marker and the P
// bit depend on what follows, so the newest slice waits for the next one unless
// last says that the access unit ends here. A new PTS also ends it; without
// timestamps, the slice headers do.
func (p *Packetizer) PacketizePart(sink payload.Sink, data []byte, at payload.Timing, last bool) error {
	if err := p.writeTo(sink); err != nil {
		return err
	}
	held := &p.parts
	timed := at.PTS >= 0 && held.at.PTS >= 0
	if timed && at.PTS != held.at.PTS && held.boundary.HasSlice() {
		if err := p.endParts(); err != nil {
			return err
		}
	}
	if !held.boundary.HasSlice() && (at.PTS >= 0 || len(held.units) == 0) {
		held.at = at
	}

	var framingErr error
	for len(data) > 0 {
		rest, err := p.read(data)
		framingErr = cmp.Or(framingErr, err)
		for i := range p.units {
			if err := p.hold(&p.units[i], at, timed); err != nil {
				return err
			}
		}
		data = rest
	}
	if last {
		if err := p.endParts(); err != nil {
			return err
		}
	}
	return framingErr
}

func (p *Packetizer) hold(u *unit, at payload.Timing, timed bool) (err error) {
	held := &p.parts
	position := p.observe(u)
	switch {
	case len(held.units) >= wire.MaxUnits || held.size+len(u.Data) > payload.DefaultMaxFrameSize:
		p.warn(errEndless)
		err = p.endParts()
	case !u.Kind.IsSlice() || !held.boundary.HasSlice():
	case !timed && held.boundary.EndsBefore(position):
		err = p.sendHeld(len(held.units)-held.boundary.Undecided(), nil)
		held.at = at
	case p.Aggregation != AggregateMax && p.selector.KeepsAll(p.choice()):
		err = p.sendHeld(len(held.units), u)
	}
	u.Data = held.shelf.Copy(u.Data)
	held.units = append(held.units, *u)
	held.size += len(u.Data)
	held.boundary.Add(u.Kind)
	return err
}

// endParts ends the access unit that PacketizePart has begun, if any.
func (p *Packetizer) endParts() error {
	if len(p.parts.units) == 0 {
		return nil
	}
	return p.sendHeld(len(p.parts.units), nil)
}

func (p *Packetizer) sendHeld(count int, next *unit) error {
	held := &p.parts
	held.work = append(held.work[:0], held.units[:count]...) // send edits its argument
	err := p.send(held.work, held.at, next)
	for _, u := range held.units[:count] {
		held.size -= len(u.Data)
		held.shelf.Release(u.Data)
	}
	held.units = append(held.units[:0], held.units[count:]...)
	held.begun = next != nil
	held.boundary = nalu.Boundary{}
	return err
}

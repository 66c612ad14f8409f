package nal

import (
	"encoding/binary"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/payload"
	"gortp/payload/internal/layers"
)

// output decides what becomes of each access unit.
type output struct {
	d        *Depacketizer
	sets     paramsets.Feed
	selector layers.Selector
	recovery recovery
	// discontinuous says that the next frame follows one that was not delivered.
	discontinuous bool
	// version is that of the sets, and point the selection, at the last frame.
	version uint64
	layers  uint64

	frame Frame
	work  []byte
}

func (o *output) reset() {
	o.selector, o.recovery = layers.NewSelector(o.d.syntax.Format), recovery{broken: true}
	o.sets.RepeatAnnounced()
}

func (o *output) lose() {
	o.recovery.broken = true
	o.needKeyframe()
}

func (o *output) needKeyframe() {
	if o.d.OnKeyframeNeeded != nil {
		o.d.OnKeyframeNeeded()
	}
}

func (o *output) deliver(au *accessUnit) {
	d := o.d
	o.discontinuous = o.discontinuous || au.afterLoss
	version := o.sets.Version()
	o.sets.Observe(au.units)

	damaged := slices.ContainsFunc(au.units, func(u unit) bool { return u.Header&nalu.Forbidden != 0 })
	decodable := o.recovery.admit(au, damaged, &o.sets, o.sets.Version() != version)
	if o.recovery.broken && au.kinds.HasSlice() {
		o.needKeyframe()
	}
	if !decodable && d.WaitForKeyframe {
		d.stats.Dropped[payload.Undecodable] += uint64(len(au.units))
		o.discontinuous = true
		return
	}

	count := len(au.units)
	units, err := o.selector.Apply(au.units, au.kinds, d.choice(), &o.sets.Store)
	if err != nil {
		d.warn(payload.Layer, err)
	}
	d.stats.Dropped[payload.Layer] += uint64(count - len(units))
	if len(units) == 0 {
		return
	}
	frame := au.frame
	if o.sets.HasOutOfBandFrame(units) {
		// The memory is needed for another frame first.
		units, frame = cloneUnits(units), nil
		o.deliverOutOfBand(units, au.at)
	}
	kept := len(units)
	if units = o.sets.Complete(units, &o.selector); kept != count || len(units) != kept {
		frame = nil
	}
	o.emit(frame, units, au.at, damaged)
}

func cloneUnits(units []unit) []unit {
	units = slices.Clone(units)
	for i := range units {
		units[i].Data = slices.Clone(units[i].Data)
	}
	return units
}

func (o *output) deliverOutOfBand(next []unit, at stamp) {
	if o.sets.HasOutOfBandFrame(next) {
		o.emit(nil, o.sets.OutOfBandFrame(&o.selector), at, false)
	}
}

// emit delivers units, which lie in frame unless that is nil.
func (o *output) emit(frame []byte, units []unit, at stamp, damaged bool) {
	d, kinds := o.d, nalu.KindsOf(units)
	if d.OmitParameterSets && kinds&nalu.SetKinds != 0 {
		units, frame = slices.DeleteFunc(units, func(u unit) bool { return u.Kind.IsParameterSet() }), nil
	}
	if len(units) == 0 {
		return
	}
	if frame == nil {
		// By way of a copy, since the units may lie in the memory.
		for _, u := range units {
			o.work = nalu.Length4.Append(o.work, u.Data)
		}
		frame = append(d.Memory.Grow(nil, len(o.work)), o.work...)
		o.work = reusable(o.work)
	}
	parts, rest := o.frame.Units[:0], frame
	for i := range units {
		size := len(units[i].Data)
		d.putPrefix(rest, size)
		parts, rest = append(parts, rest[:prefixSize+size]), rest[prefixSize+size:]
	}

	d.stats.Units += uint64(len(units))
	d.stats.Frames++
	f := &o.frame
	f.Data, f.Units, f.Timing, f.Timestamp = frame, parts, at.Timing, at.timestamp
	f.Key, f.Discontinuous, f.Damaged = kinds.IsKey(), o.discontinuous, damaged
	f.NewParameterSets = o.version != o.sets.Version() || o.layers != o.selector.Effect().Layers
	o.discontinuous, o.version, o.layers = false, o.sets.Version(), o.selector.Effect().Layers
	if d.OnFrame != nil {
		d.OnFrame(f)
	}
}

func (d *Depacketizer) putPrefix(dst []byte, size int) {
	if d.StartCodes {
		size = 1 // 00 00 00 01
	}
	binary.BigEndian.PutUint32(dst, uint32(size))
}

package mux

import (
	"bytes"
	"slices"
	"time"

	"gortp/internal/bitstream/hevc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/bitstream/vvc"
	"gortp/internal/volume"
)

// unitSizes is the width of the size fields that a Muxer writes. It must be
// chosen before any size is known.
const unitSizes = nalu.Length4

// piece is a part of the sample stream that is yet to be written: some bytes, and the NAL units after them.
type piece struct {
	start   []byte
	lengths nalu.Framing
	units   [][]byte
}

// layOut gives the group's frames up to a time. A group that opens a coded V3C sequence
// has a parameter set. One that goes on with an earlier atlas frame has none.
func (m *Muxer) layOut(s span, until time.Duration) []piece {
	pieces := []piece{}
	add := func(in *Input, units [][]byte) {
		if len(units) > 0 {
			start, lengths := v3c.UnitStart(unitSizes, in.component.Header.WithID(m.set.ID), units)
			pieces = append(pieces, piece{start, lengths, units})
		}
	}
	if !m.started {
		pieces = append(pieces, piece{start: []byte{v3c.StreamHeader(unitSizes)}})
	}
	// What comes before the key frames in decoding order ends the sequence before.
	for _, in := range m.inputs {
		add(in, unitsOf(in.group()[:in.first(s)]))
	}
	if !slices.ContainsFunc(m.inputs, func(in *Input) bool { return !in.opens(s, m.continues) }) {
		pieces = append(pieces, piece{start: v3c.SetUnit(unitSizes, m.resizedSet(s).Bytes)})
	}
	for _, in := range m.inputs {
		frames := in.group()[in.first(s):]
		end := instant{until, s.start.tolerance}
		if i := slices.IndexFunc(frames, func(f *frame) bool { return end.isBefore(f.pts) }); i >= 0 {
			frames = frames[:i]
		}
		add(in, m.units(in, frames, s))
	}
	m.started = true
	return pieces
}

// write copies a group that has left the queues. It lets go of each unit as it does, so that
// a large group is not in memory twice.
func (m *Muxer) write(pieces []piece) []byte {
	size := 0
	for _, p := range pieces {
		size += len(p.start) + p.lengths.Size(p.units...)
	}
	waiting := m.size()
	data := m.Allocate(size)[:0]
	for _, p := range pieces {
		data = append(data, p.start...)
		for i := range p.units {
			data = p.lengths.Append(data, p.units[i])
			p.units[i] = nil
			m.reclaimer.Note(waiting+size-len(data), m.MaxBytes)
		}
	}
	return data
}

// resizedSet gives the parameter set with the frame sizes that the atlases state in band, since
// an RTP session cannot bring a new set. A source that does bring new sets is believed.
func (m *Muxer) resizedSet(s span) *v3c.ParameterSet {
	set := m.set
	for _, in := range m.inputs {
		if key := in.key(s); key != nil && in.Name.Type == v3c.Atlas && !in.updatesSet {
			format := key.Picture.Format
			set = set.Resized(in.component.Header.AtlasID, v3c.Size{Width: format.Width, Height: format.Height})
		}
	}
	return set
}

// units lists what to write for a component's frames, the first of which is not in the lead-in.
func (m *Muxer) units(in *Input, frames []*frame, s span) [][]byte {
	codec := in.format.Codec
	if !m.continues {
		frames = volume.LeaveOut(frames, func(f *frame) *volume.Frame { return f.Frame }, s.inLeadIn)
	}
	if in.repeatsFrame(s, m.continues) {
		return append(in.setup.Complete(in.setup.persistent), unitsOf(frames)...)
	}
	if m.continues || len(frames) == 0 {
		return unitsOf(frames)
	}
	key := in.setup.Complete(unitsOf(frames[:1]))
	if m.started {
		key = asSequenceStart(codec, key)
	}
	return append(key, unitsOf(frames[1:])...)
}

func unitsOf(frames []*frame) [][]byte {
	count := 0
	for _, f := range frames {
		f.dropDuplicates()
		count += len(f.Units)
	}
	units := make([][]byte, 0, count)
	for _, f := range frames {
		units = append(units, f.Units...)
	}
	return units
}

// asSequenceStart makes a CRA picture begin a coded sequence, as it must where streams are spliced:
// a decoder would otherwise look for its references and its order count in the frames before the gap.
func asSequenceStart(codec volume.Codec, key [][]byte) [][]byte {
	field := codec.Syntax().Type
	for i, unit := range key {
		if len(unit) < nalu.HeaderSize {
			continue
		}
		header := nalu.HeaderOf(unit)
		retyped := func(data []byte, nalType uint8) []byte {
			field.Set(header, nalType).Put(data)
			return data
		}
		switch (unitType{codec, field.Get(header)}) {
		case unitType{volume.H265, hevc.TypeCRA}:
			// After an end of sequence, an H.265 decoder would discard the pictures that it has yet to show.
			key[i] = retyped(bytes.Clone(unit), hevc.TypeBLA)
		case unitType{volume.H266, vvc.TypeCRA}:
			return slices.Insert(key, 0, retyped(make([]byte, nalu.HeaderSize), vvc.TypeEOS))
		case unitType{volume.AtlasCodec, v3c.TypeCRA}, unitType{volume.AtlasCodec, v3c.TypeGCRA}:
			return slices.Insert(key, 0, retyped(make([]byte, nalu.HeaderSize), v3c.TypeEOS))
		}
	}
	return key
}

type unitType struct {
	codec   volume.Codec
	nalType uint8
}

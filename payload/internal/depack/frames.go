package depack

import (
	"encoding/binary"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/internal/reuse"
)

// Frame has the fields of nal.Frame, which documents them.
type Frame struct {
	Data  []byte
	Units [][]byte
	payload.Timing
	Timestamp                uint32
	Key                      bool
	Discontinuous            bool
	Damaged, Corrupted       bool
	NewParameterSets         bool
	Duration, Latency, Shift time.Duration
}

// frames is the last stage, which puts an access unit into its final form.
type frames struct {
	// OnFrame takes each frame.
	OnFrame func(*Frame)
	// StartCodes picks them over big-endian lengths.
	StartCodes bool
	// OmitParameterSets leaves them out.
	OmitParameterSets bool

	report *Report

	// gaps and revision are those of the last frame, and are never reset.
	gaps     uint64
	revision revision
	frame    Frame
	work     []byte
}

func (s *frames) push(au *accessUnit) {
	if s.OmitParameterSets && au.kinds&nalu.SetKinds != 0 {
		au.units = slices.DeleteFunc(au.units, func(u nalu.Unit) bool { return u.Kind.IsParameterSet() })
		au.frame = nil
	}
	if len(au.units) == 0 {
		return
	}
	if au.frame == nil {
		s.rebuild(au)
	}

	f := &s.frame
	f.Data = au.frame
	f.Units = f.Units[:0]
	rest := au.frame
	for i := range au.units {
		size := len(au.units[i].Data)
		putPrefix(rest, size, s.StartCodes)
		f.Units = append(f.Units, rest[:prefixSize+size])
		rest = rest[prefixSize+size:]
	}
	f.Timing = au.times.Timing
	f.Duration = au.times.Duration
	f.Latency = au.times.Latency
	f.Shift = au.times.Shift
	f.Timestamp = au.at.timestamp
	f.Key = au.kinds.IsKey()
	f.Discontinuous = au.gaps != s.gaps
	f.Damaged = au.harm&damaged != 0
	f.Corrupted = au.harm&(damaged|undecodable) != 0
	f.NewParameterSets = au.revision != s.revision
	s.gaps = au.gaps
	s.revision = au.revision

	s.report.Units += uint64(len(au.units))
	s.report.Frames++
	s.OnFrame(f)
}

// rebuild goes by way of a copy, since the units may lie in the frame's memory.
func (s *frames) rebuild(au *accessUnit) {
	for i := range au.units {
		s.work = nalu.Length4.Append(s.work, au.units[i].Data)
	}
	au.frame = append(au.memory.Grow(nil, len(s.work)), s.work...)
	s.work = reuse.Emptied(s.work)
}

func putPrefix(dst []byte, size int, startCode bool) {
	if startCode {
		size = 1 // 00 00 00 01
	}
	binary.BigEndian.PutUint32(dst, uint32(size))
}

package naltest

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/framer"
	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/framertest"
	"gortp/test/kit/testfiles"
)

// Ticks is FrameTime in RTP units.
const Ticks = 3600

// At is the timing of access unit i.
func At(i int) payload.Timing {
	return payload.Timing{PTS: time.Duration(i) * FrameTime, DTS: payload.NoTime}
}

// Read splits a raw VVC or EVC file into access units.
func (f *Format) Read(tb testing.TB, path string) []AccessUnit {
	tb.Helper()
	units, err := framertest.Split(map[*Format]*framer.Codec{VVC: framer.VVC, EVC: framer.EVC}[f], testfiles.Read(tb, path))
	if err != nil {
		tb.Fatal(err)
	}
	return units
}

// Sample is Read for a file of the format in testdata/.
func (f *Format) Sample(tb testing.TB, name string) []AccessUnit {
	tb.Helper()
	return f.Read(tb, testfiles.Sample(tb, f.Short+"/"+name))
}

// Send packetizes access units to the end.
func (f *Format) Send(tb Failer, p *nal.Packetizer, accessUnits ...AccessUnit) []*rtp.Packet {
	tb.Helper()
	var batch payload.Batch
	for i, units := range accessUnits {
		if err := p.Packetize(&batch, f.Join(units...), At(i)); err != nil {
			tb.Fatalf("access unit %d: %v", i, err)
		}
	}
	if err := p.Flush(&batch); err != nil {
		tb.Fatalf("flushing: %v", err)
	}
	return Pointers(batch.Packets)
}

// Pointers lists the addresses of packets.
func Pointers(packets []rtp.Packet) []*rtp.Packet {
	list := make([]*rtp.Packet, len(packets))
	for i := range packets {
		list[i] = &packets[i]
	}
	return list
}

// Receiver collects what a depacketizer gives.
type Receiver struct {
	*nal.Depacketizer
	Frames      []nal.Frame
	AccessUnits []AccessUnit
	Warnings    []error
	Requests    int
}

// NewReceiver starts receiving.
func (f *Format) NewReceiver() *Receiver {
	r := &Receiver{Depacketizer: f.NewDepacketizer()}
	r.KeepBeforeKeyframe = true // most tests send a few units, and no key frame
	r.OnFrame = func(frame *nal.Frame) {
		var units AccessUnit
		for _, unit := range frame.Units {
			units = append(units, bytes.Clone(unit[4:]))
		}
		r.Frames = append(r.Frames, *frame)
		r.AccessUnits = append(r.AccessUnits, units)
		r.Frames[len(r.Frames)-1].Data = bytes.Clone(frame.Data)
	}
	r.OnWarning = func(_ payload.Reason, err error) { r.Warnings = append(r.Warnings, err) }
	r.OnKeyframeNeeded = func() { r.Requests++ }
	return r
}

// Take pushes packets, timed by their RTP timestamps.
func (r *Receiver) Take(packets ...*rtp.Packet) *Receiver {
	for _, p := range packets {
		r.Push(p, payload.Timing{PTS: time.Duration(p.Timestamp) * time.Second / payload.ClockRate, DTS: payload.NoTime})
	}
	return r
}

// Finish pushes packets, ends the stream, and gives all access units so far.
func (r *Receiver) Finish(packets ...*rtp.Packet) []AccessUnit {
	r.Take(packets...).Flush()
	return r.AccessUnits
}

// Units gives all units so far.
func (r *Receiver) Units() [][]byte { return slices.Concat(r.AccessUnits...) }

// Hex reads bytes written in hexadecimal, with any spaces.
func Hex(text string) []byte {
	data, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return data
}

// Wire numbers packets that a test writes itself.
type Wire struct {
	Packets  []*rtp.Packet
	Sequence uint16
}

// Add appends a packet of access unit i.
func (w *Wire) Add(i int, marker bool, data []byte) *Wire {
	header := rtp.Header{Version: 2, PayloadType: 96, Marker: marker, SequenceNumber: w.Sequence, Timestamp: uint32(i * Ticks)}
	w.Packets = append(w.Packets, &rtp.Packet{Header: header, Payload: data})
	w.Sequence++
	return w
}

// Lose skips a sequence number.
func (w *Wire) Lose() *Wire {
	w.Sequence++
	return w
}

// The S and E bits of a fragment.
const (
	Start  = 0x80
	Middle = 0
	End    = 0x40
)

// Fragment writes the bytes of a unit from one offset to another as an FU.
func (f *Format) Fragment(unit []byte, flags byte, from, to int) []byte {
	h := nalu.HeaderOf(unit)
	outer := f.Type.Set(h, f.FU)
	return append([]byte{byte(outer >> 8), byte(outer), flags | f.Type.Get(h)}, unit[max(from, nalu.HeaderSize):to]...)
}

// Aggregate writes units as an AP.
func (f *Format) Aggregate(units ...[]byte) []byte {
	h := f.Type.Set(f.Temporal.Set(0, f.TemporalBias), f.AP)
	return nalu.Framing(2).Append([]byte{byte(h >> 8), byte(h)}, units...)
}

// Markers gives the marker bits as a string of 0 and 1.
func Markers(packets []*rtp.Packet) string {
	text := bytes.Repeat([]byte{'0'}, len(packets))
	for i, p := range packets {
		if p.Marker {
			text[i] = '1'
		}
	}
	return string(text)
}

// Payloads gives the payloads.
func Payloads(packets []*rtp.Packet) (payloads [][]byte) {
	for _, p := range packets {
		payloads = append(payloads, p.Payload)
	}
	return payloads
}

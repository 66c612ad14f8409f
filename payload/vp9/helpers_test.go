package vp9_test

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"

	"gortp/payload"
	"gortp/payload/vp9"
)

const ticksPerPicture = 3000

var (
	l1t3    = vp9.Mode{SpatialLayers: 1, TemporalLayers: 3}
	l3t3    = vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}
	l3t3Key = vp9.Mode{SpatialLayers: 3, TemporalLayers: 3, KeyOnly: true}
	// modes are those of the layered samples.
	modes = map[string]vp9.Mode{"l1t3": l1t3, "l3t3": l3t3, "l3t3-key": l3t3Key}
)

func at(picture int) payload.Timing {
	return payload.Timing{PTS: time.Duration(picture) * time.Second / 30, DTS: payload.NoTime}
}

// eachMode runs a test in non-flexible and in flexible mode.
func eachMode(t *testing.T, name string, test func(t *testing.T, flexible bool)) {
	t.Helper()
	t.Run(name+"/pattern", func(t *testing.T) { test(t, false) })
	t.Run(name+"/flexible", func(t *testing.T) { test(t, true) })
}

// packetize sends superframes, 30 a second, with sequence numbers that soon wrap.
func packetize(tb testing.TB, p *vp9.Packetizer, superframes [][]byte) []rtp.Packet {
	tb.Helper()
	if p.MaxPayload == 0 {
		p.MaxPayload = 500
	}
	batch := payload.Batch{Header: rtp.Header{SequenceNumber: 65530}}
	for i, data := range superframes {
		if err := p.Packetize(&batch, data, at(i)); err != nil {
			tb.Fatal(err)
		}
	}
	return batch.Packets
}

// receiver is a Depacketizer that keeps what it gives.
type receiver struct {
	vp9.Depacketizer
	frames   []vp9.Frame
	requests int
}

func (r *receiver) push(packets ...rtp.Packet) *receiver {
	r.KeepBeforeKeyframe = true // most tests send a few frames, and no key frame
	r.OnKeyframeNeeded = func() { r.requests++ }
	r.OnFrame = func(f *vp9.Frame) {
		kept := *f
		kept.Data, kept.Layers.Group = slices.Clone(f.Data), slices.Clone(f.Layers.Group)
		r.frames = append(r.frames, kept)
	}
	for i := range packets {
		r.Push(&packets[i], payload.Timing{PTS: time.Duration(packets[i].Timestamp)})
	}
	return r
}

// finish flushes and gives all the superframes.
func (r *receiver) finish() (superframes [][]byte) {
	r.Flush()
	for _, f := range r.frames {
		superframes = append(superframes, f.Data)
	}
	return superframes
}

func depacketize(packets []rtp.Packet) [][]byte { return new(receiver).push(packets...).finish() }

// wireFrame is a frame as Pion reads it from the packets.
type wireFrame struct {
	codecs.VP9Packet // the first
	data             []byte
	packets          []rtp.Packet
}

func (f *wireFrame) picture() int { return int(f.packets[0].Timestamp / ticksPerPicture) }
func (f *wireFrame) marker() bool { return f.packets[len(f.packets)-1].Marker }

// readWire checks the fragmentation of section 4.3.
func readWire(tb testing.TB, packets []rtp.Packet) (frames []wireFrame) {
	tb.Helper()
	ended := true
	for i, p := range packets {
		var d codecs.VP9Packet
		data, err := d.Unmarshal(p.Payload)
		if err != nil || len(data) == 0 || d.B != ended || p.Marker && !d.E || d.V && !d.B {
			tb.Fatalf("packet %d: %+v, marker %v, %v", i, d, p.Marker, err)
		}
		if d.B {
			frames = append(frames, wireFrame{VP9Packet: d})
		}
		f := &frames[len(frames)-1]
		if d.PictureID != f.PictureID || d.SID != f.SID || d.TID != f.TID || d.P != f.P || !slices.Equal(d.PDiff, f.PDiff) {
			tb.Fatalf("packet %d does not match the first of its frame", i)
		}
		f.data, f.packets, ended = append(f.data, data...), append(f.packets, p), d.E
	}
	return frames
}

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// script makes packets from payloads in hex. A final "M" sets the marker, "/"
// moves to the next timestamp, and "lost" skips a sequence number. An empty item is padding.
func script(items ...string) (packets []rtp.Packet) {
	var h rtp.Header
	for _, item := range items {
		switch item {
		case "/":
			h.Timestamp += ticksPerPicture
			continue
		case "lost":
		default:
			item, h.Marker = strings.CutSuffix(item, "M")
			packets = append(packets, rtp.Packet{Header: h, Payload: unhex(item)})
		}
		h.SequenceNumber++
	}
	return packets
}

// Frame headers, all error resilient.
const (
	keyFrame    = "83 498342 00 13f0 0ef0" // 320x240
	interFrame  = "87 01 0008"             // from slot 0, into slot 0
	hiddenFrame = "85 01 0004"             // from slot 0, into slot 1
)

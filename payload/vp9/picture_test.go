package vp9_test

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload/vp9"
	"gortp/test/kit/vp9test"
)

// oddSenders move the markers and timestamps of a correct sender's packets. They
// are given the number of each packet and of its frame.
var oddSenders = map[string]func(p *rtp.Packet, packet, frame int, endsFrame bool){
	"no marker":                func(p *rtp.Packet, _, _ int, _ bool) { p.Marker = false },
	"a marker on each frame":   func(p *rtp.Packet, _, _ int, endsFrame bool) { p.Marker = endsFrame },
	"a marker on each packet":  func(p *rtp.Packet, _, _ int, _ bool) { p.Marker = true },
	"one timestamp":            func(p *rtp.Packet, _, _ int, _ bool) { p.Timestamp = 0 },
	"a timestamp for each one": func(p *rtp.Packet, packet, _ int, _ bool) { p.Timestamp = uint32(packet) },
	"each frame as a sample": func(p *rtp.Packet, _, frame int, endsFrame bool) {
		p.Timestamp = uint32(frame)
		p.Marker = endsFrame
	},
}

func TestMarkersAndTimestampsInWrongPlacesCutNoPicture(t *testing.T) {
	for _, name := range []string{"altref", "l1t3", "l3t3", "l3t3-key"} {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			superframes := vp9test.Sample(t, name)
			p := vp9.Packetizer{Mode: modes[name], Flexible: flexible, SplitHiddenFrames: true}
			wire := readWire(t, packetize(t, &p, superframes))
			for sender, change := range oddSenders {
				t.Run(sender, func(t *testing.T) {
					r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
					for frame, f := range wire {
						for i, p := range f.packets {
							change(&p, int(p.SequenceNumber), frame, i == len(f.packets)-1)
							r.push(p)
						}
					}
					vp9test.Equal(t, r.finish(), superframes)
					if r.requests > 0 {
						t.Errorf("%d requests", r.requests)
					}
				})
			}
		})
	}
}

func TestACorrectSendersPicturesLeaveWithTheirMarker(t *testing.T) {
	for _, ids := range []vp9.PictureIDMode{vp9.PictureID15Bit, vp9.PictureIDNone} {
		for _, name := range []string{"plain", "l1t3", "l3t3"} {
			var r receiver
			for _, p := range packetize(t, &vp9.Packetizer{Mode: modes[name], PictureIDMode: ids}, vp9test.Sample(t, name)) {
				picture := int(p.Timestamp / ticksPerPicture)
				// Without picture IDs there is no structure to say which layer is the last.
				mayWait := picture == 0 && ids == vp9.PictureIDNone && name != "plain"
				if r.push(p); p.Marker && !mayWait && len(r.frames) != picture+1 {
					t.Fatalf("%s, IDs %d: %d pictures at the marker of picture %d", name, ids, len(r.frames), picture)
				}
			}
		}
	}
}

func TestOnlyAWholeKeyPictureIsAnEntryPoint(t *testing.T) {
	const secondKey = 32
	for _, name := range []string{"l3t3", "l3t3-key"} {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			superframes := vp9test.Sample(t, name)
			packets := packetize(t, &vp9.Packetizer{Mode: modes[name], Flexible: flexible}, superframes)
			size := slices.IndexFunc(packets, func(p rtp.Packet) bool { return p.Marker }) + 1
			next := size + 1 + slices.IndexFunc(packets[size:], func(p rtp.Packet) bool { return p.Marker })
			for from := range size {
				for to := from + 1; to <= size; to++ {
					r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
					r.push(packets[:from]...).push(packets[to:next]...)
					if r.requests == 0 {
						t.Fatalf("without packets %d to %d, the next picture brings no request", from, to-1)
					}
					vp9test.Equal(t, r.push(packets[next:]...).finish(), superframes[secondKey:])
				}
			}
		})
	}
}

func TestANewSourceInheritsNothing(t *testing.T) {
	// The first source marks each layer, and stops inside a key picture.
	r := receiver{Depacketizer: waiting}
	r.push(script("ae 01 00 00 20"+keyFrame+"M", "ac 01 03 00"+interFrame+"M", "/", "ae 02 00 01 20"+keyFrame)...)
	// The second one's numbers happen to follow on.
	packets := script("lost", "lost", "lost", "ec 03 00 02"+interFrame+"M", "/", "ae 04 00 03 00"+keyFrame+"M")
	for i := range packets {
		packets[i].SSRC = 2
	}
	if r.push(packets...); r.requests != 1 || len(r.frames) != 2 || !r.frames[1].Key || !r.frames[1].Discontinuous {
		t.Errorf("at its key frame's marker: %d requests, %+v", r.requests, r.frames)
	}
}

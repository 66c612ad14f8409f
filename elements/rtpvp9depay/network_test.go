package rtpvp9depay_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/pion/rtp"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/vp9test"
)

const jitterBuffer = "rtpjitterbuffer latency=100000 mode=none do-lost=true"

// receive feeds a whole stream in the paused state, where a jitter buffer only
// collects. So what that gives does not depend on the clock.
func receive(t *testing.T, before, properties string, packets []*rtp.Packet) reception {
	t.Helper()
	p := gsttest.New(t, "%s ! gortpvp9depay name=depay %s", before, properties).Start(rtpCaps + ",payload=96")
	p.SetState(gst.Paused)
	p.Push(gsttest.Buffers(t, packets...)...).In.PushEvent(gst.NewEOS())
	return reception{Pipeline: p, out: p.Run()}
}

// dress gives packets CSRCs, header extensions and padding, and puts packets of
// nothing but padding between frames.
func dress(t *testing.T, in []*rtp.Packet) (out []*rtp.Packet) {
	t.Helper()
	const endsFrame = 0x04
	for i, p := range in {
		out = append(out, p)
		if i%3 == 0 && p.Payload[0]&endsFrame != 0 {
			out = append(out, &rtp.Packet{Header: rtp.Header{SSRC: p.SSRC, PayloadType: p.PayloadType, Timestamp: p.Timestamp}})
		}
	}
	for i, p := range out {
		p.SequenceNumber, p.CSRC = in[0].SequenceNumber+uint16(i), make([]uint32, i%3)
		if p.Padding = i%5 == 0 || len(p.Payload) == 0; p.Padding {
			p.Header.PaddingSize = 7
		}
		if i%2 == 0 {
			if err := p.SetExtension(1, make([]byte, 1+i%20)); err != nil { // both header forms
				t.Fatal(err)
			}
		}
	}
	return out
}

// reception is what a depayloader made of a bad network.
type reception struct {
	*gsttest.Pipeline
	out []gsttest.Buffer
	// kept says which of the packets sent could be used.
	kept []bool
}

// eachNetwork sends packets over every network, with and without a jitter buffer.
func eachNetwork(t *testing.T, sent []*rtp.Packet, properties string, check func(*testing.T, reception)) {
	t.Helper()
	for _, network := range append([]naltest.Network{{}, {Seed: 7, Loss: 0.02, Burst: 15}}, naltest.Networks...) {
		arrived, came, inTime := network.Carry(sent)
		for before, kept := range map[string][]bool{"identity": inTime, jitterBuffer: came} {
			t.Run(fmt.Sprintf("%v %.15s", network, before), func(t *testing.T) {
				r := receive(t, before, properties, arrived)
				r.kept = kept
				check(t, r)
				// Loss is worth a warning only where it leaves no key frame.
				keyed := slices.ContainsFunc(r.out, func(b gsttest.Buffer) bool { return !b.Has(gst.DeltaUnit) })
				if len(r.Warnings()) > 0 == keyed || before == "identity" && r.Stat("depay", "packets") != len(arrived) {
					t.Errorf("%d packets came: %v, %q", len(arrived), r.Element("depay").Get("payload-stats"), r.Warnings())
				}
			})
		}
	}
}

// checkFrames wants exactly the chosen frames, and a flag wherever one is left out.
func (r reception) checkFrames(t *testing.T, frames [][]byte, chosen []bool) {
	t.Helper()
	var want [][]byte
	var afterGap []bool
	for i, frame := range frames {
		if chosen[i] {
			want, afterGap = append(want, frame), append(afterGap, i > 0 && !chosen[i-1])
		}
	}
	vp9test.Equal(t, vp9test.Frames(t, data(r.out)...), want)
	for i, b := range r.out {
		n := len(vp9test.Frames(t, b.Data))
		if flagged := b.Has(gst.Discont); i > 0 && (flagged && !slices.Contains(r.kept, false) || !flagged && slices.Contains(afterGap[:n], true)) {
			t.Errorf("buffer %d has flags %x", i, b.Flags)
		}
		afterGap = afterGap[n:]
	}
}

func TestBadNetworks(t *testing.T) {
	for name, properties := range map[string]string{
		"plain": "picture-id-mode=none", "altref": "picture-id-mode=7-bit split-hidden-frames=true",
		"l3t3": "scalability-mode=L3T3", "l3t3-key": "flexible-mode=true",
	} {
		t.Run(name, func(t *testing.T) {
			sent, frames := dress(t, packets(t, name, properties)), vp9test.Frames(t, vp9test.Sample(t, name)...)
			eachNetwork(t, sent, "", func(t *testing.T, r reception) {
				chosen := vp9test.Whole(sent, r.kept)
				for i := 0; i < len(frames) && (!chosen[i] || !bitstream.IsKey(frames[i])); i++ {
					chosen[i] = false
				}
				r.checkFrames(t, frames, chosen)
				// Nothing shows a loss before the first packet or after the last.
				inner := r.kept[slices.Index(r.kept, true):]
				for !inner[len(inner)-1] {
					inner = inner[:len(inner)-1]
				}
				lost := len(slices.DeleteFunc(slices.Clone(inner), func(kept bool) bool { return kept }))
				// Only the first key frame is asked for by default.
				asks := !vp9test.Whole(sent, r.kept)[0]
				mayAsk := slices.Contains(r.kept[:slices.IndexFunc(sent, func(p *rtp.Packet) bool { return p.Marker })+1], false)
				asked := len(r.KeyRequests()) > 0
				if got := r.Stat("depay", "lost-packets"); got != lost || asks && !asked || asked && !mayAsk {
					t.Errorf("%d packets count as lost, want %d; %d requests", got, lost, len(r.KeyRequests()))
				}
			})
		})
	}
}

func TestWaitingOnBadNetworks(t *testing.T) {
	for name, mode := range map[string]string{"l1t3": "L1T3", "l3t3": "L3T3", "l3t3-key": "L3T3_KEY"} {
		for _, flexible := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s flexible=%v", name, flexible), func(t *testing.T) {
				sent := dress(t, packets(t, name, fmt.Sprintf("scalability-mode=%s flexible-mode=%v", mode, flexible)))
				frames := vp9test.Frames(t, vp9test.Sample(t, name)...)
				eachNetwork(t, sent, "wait-for-keyframe=true", func(t *testing.T, r reception) {
					r.checkFrames(t, frames, vp9test.Decodable(t, name, vp9test.Whole(sent, r.kept)))
				})
			})
		}
	}
}

func TestNewSender(t *testing.T) {
	want := vp9test.Sample(t, "altref")
	for _, properties := range []string{"ssrc=2", "ssrc=1 seqnum-offset=30000", "ssrc=1 seqnum-offset=60000"} {
		// The first sender stops in the middle of a frame.
		in := slices.Concat(packets(t, "l3t3", "ssrc=1")[:1], packets(t, "altref", properties))
		vp9test.Equal(t, data(receive(t, "identity", "", in).out), want)

		// Or after a whole stream, whose end the jitter buffer discards.
		in = slices.Concat(packets(t, "l3t3", "ssrc=1"), packets(t, "altref", properties))
		for _, before := range []string{"identity", jitterBuffer} {
			if properties == "ssrc=2" && before == jitterBuffer {
				continue // it serves one SSRC: rtpbin makes one for each
			}
			out := receive(t, before, "wait-for-keyframe=true", in).out
			first := max(len(out)-len(want), 0)
			vp9test.Equal(t, data(out), slices.Concat(vp9test.Sample(t, "l3t3")[:first], want))
			if !out[first].Has(gst.Discont) || out[first+1].Has(gst.Discont) || before == "identity" && first != 60 {
				t.Errorf("%s after %s: the new sender starts at buffer %d, with flags %x", properties, before, first, out[first].Flags)
			}
		}
	}
}

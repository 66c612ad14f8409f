package vp9_test

import (
	"errors"
	"testing"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"

	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/vp9test"
)

func pionPackets(payloader rtp.Payloader, superframes [][]byte) (packets []rtp.Packet) {
	p := rtp.NewPacketizer(500, 98, 1, payloader, rtp.NewFixedSequencer(65530), 90000)
	for _, data := range superframes {
		for _, packet := range p.Packetize(data, ticksPerPicture) {
			packets = append(packets, *packet)
		}
	}
	return packets
}

// buildSamples calls a depacketizer as Pion's sample builder does.
func buildSamples(t *testing.T, d rtp.Depacketizer, packets []rtp.Packet) (samples [][]byte) {
	t.Helper()
	var sample []byte
	for i, p := range packets {
		if sample == nil && !d.IsPartitionHead(p.Payload) {
			t.Fatalf("packet %d does not start a sample", i)
		}
		data, err := d.Unmarshal(p.Payload)
		if err != nil {
			t.Fatal(err)
		}
		if sample = append(sample, data...); d.IsPartitionTail(p.Marker, p.Payload) {
			samples, sample = append(samples, sample), nil
		}
	}
	return samples
}

// pionDepacketizer starts afresh for each packet, as Pion's adds to the
// references of the one before.
type pionDepacketizer struct{ codecs.VP9Packet }

func (*pionDepacketizer) Unmarshal(packet []byte) ([]byte, error) {
	return new(codecs.VP9Packet).Unmarshal(packet)
}

func TestWithPion(t *testing.T) {
	for _, name := range []string{"plain", "altref", "l3t3", "l3t3-key"} {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			superframes := vp9test.Sample(t, name)
			ours := pionPackets(&vp9.Packetizer{Mode: modes[name], Flexible: flexible}, superframes)
			vp9test.Equal(t, buildSamples(t, &vp9.Depacketizer{}, ours), superframes)
			vp9test.Equal(t, depacketize(ours), superframes)
			if _, layered := modes[name]; !layered {
				vp9test.Equal(t, buildSamples(t, &pionDepacketizer{}, ours), superframes)
			}
			theirs := pionPackets(&codecs.VP9Payloader{FlexibleMode: flexible}, superframes)
			r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
			vp9test.Equal(t, r.push(theirs...).finish(), buildSamples(t, &pionDepacketizer{}, theirs))
		})
	}
}

func TestPayloadSaysWhyItGivesNothing(t *testing.T) {
	for want, data := range map[error]string{vp9.ErrFrame: "00", payload.ErrMTU: keyFrame} {
		var got error
		p := vp9.Packetizer{OnWarning: func(err error) { got = err }}
		if payloads := p.Payload(4, unhex(data)); len(payloads) > 0 || !errors.Is(got, want) {
			t.Errorf("%s: %x, %v", data, payloads, got)
		}
	}
}

package vp9_test

import (
	"errors"
	"iter"
	"testing"

	"github.com/pion/rtp"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/vp9test"
)

// A fuzz input is a list of records: a byte of options, a length and the data.
func appendRecord(input []byte, options byte, data []byte) []byte {
	return append(append(input, options, byte(len(data))), data...)
}

func records(input []byte) iter.Seq2[byte, []byte] {
	return func(yield func(byte, []byte) bool) {
		for len(input) >= 2 {
			end := min(2+int(input[1]), len(input))
			if !yield(input[0], input[2:end]) {
				return
			}
			input = input[end:]
		}
	}
}

// shortSample is the start of a sample with each frame cut to its header, since
// the rest only slows the fuzzer down.
func shortSample(tb testing.TB, name string) (superframes [][]byte) {
	tb.Helper()
	for _, data := range vp9test.Sample(tb, name)[:6] {
		var short []byte
		var sizes []int
		for _, frame := range vp9test.Frames(tb, data) {
			frame = frame[:min(len(frame), 16)]
			short, sizes = append(short, frame...), append(sizes, len(frame))
		}
		superframes = append(superframes, bitstream.AppendIndex(short, sizes))
	}
	return superframes
}

func FuzzDepacketizer(f *testing.F) {
	for i, name := range []string{"altref", "l3t3", "l3t3-key", "l1t3"} {
		var input []byte
		p := vp9.Packetizer{Mode: modes[name], Flexible: i >= 2, MaxPayload: 32}
		for _, packet := range packetize(f, &p, shortSample(f, name)) {
			options := byte(packet.Timestamp/ticksPerPicture) & 1
			if packet.Marker {
				options |= 2
			}
			input = appendRecord(input, options, packet.Payload)
		}
		f.Add(input)
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		const limit = 300
		var relay vp9.Packetizer
		var samples vp9.Depacketizer
		d := vp9.Depacketizer{MaxFrameSize: limit, OnFrame: func(f *vp9.Frame) {
			if _, err := bitstream.Split(nil, f.Data); err != nil || len(f.Data) == 0 || len(f.Data) > limit+bitstream.MaxIndexSize {
				t.Fatalf("gave %x: %v", f.Data, err)
			}
			relay.MaxPayload = 2000
			if err := relay.PacketizeLayers(&payload.Batch{}, f.Data, f.Timing, &f.Layers); errors.Is(err, payload.ErrMTU) {
				t.Fatal(err)
			}
		}}
		var p rtp.Packet
		for options, data := range records(input) {
			p.Timestamp, p.Marker, p.Payload = uint32(options&1), options&2 != 0, data
			p.SequenceNumber += [4]uint16{1, 2, 300, 0xffff}[options>>2&3]
			d.WaitForKeyframe = options&16 != 0
			d.Limit = vp9.Limit{SpatialLayers: int(options >> 6), TemporalLayers: int(options >> 5 & 1)}
			d.Push(&p, payload.Timing{})
			if _, err := samples.Unmarshal(data); err != nil && samples.IsPartitionHead(data) {
				t.Fatalf("%x starts a sample, but: %v", data, err)
			}
		}
		d.Flush()
	})
}

func FuzzPacketizer(f *testing.F) {
	for i, name := range []string{"altref", "l3t3", "l3t3-key", "profile2"} {
		var input []byte
		for _, data := range shortSample(f, name) {
			input = appendRecord(input, 0, data)
		}
		f.Add(input, byte(i*37))
	}
	f.Fuzz(func(t *testing.T, input []byte, settings byte) {
		p := vp9.Packetizer{
			MaxPayload: 60, Flexible: settings&1 != 0, FrameAligned: settings&2 != 0, KeepSuperframes: settings&4 != 0,
			Mode: []vp9.Mode{{}, l1t3, l3t3, l3t3Key}[settings>>3&3], PictureIDMode: vp9.PictureIDMode(settings >> 5 & 1),
			Limit: vp9.Limit{SpatialLayers: int(settings >> 6), TemporalLayers: int(settings >> 6)}, OnWarning: func(error) {},
		}
		var batch payload.Batch
		for options, data := range records(input) {
			p.SplitHiddenFrames = options&0x18 == 0x18
			var layers *vp9.Layers
			if options&2 != 0 {
				layers = &vp9.Layers{Temporal: options >> 2 & 7, Spatial: vp9.LayerSet(options & 0xe4)}
			}
			if err := p.PacketizeLayers(&batch, data, at(int(options&1)), layers); err != nil && !errors.Is(err, vp9.ErrFrame) {
				t.Fatal(err)
			}
		}
		if err := p.Flush(&batch); err != nil {
			t.Fatal(err)
		}
		var d vp9.Depacketizer
		for i, packet := range batch.Packets {
			data, err := d.Unmarshal(packet.Payload)
			if err != nil || len(data) == 0 || len(packet.Payload) > p.MaxPayload || i == len(batch.Packets)-1 && !packet.Marker {
				t.Fatalf("packet %d is %x: %v", i, packet.Payload, err)
			}
		}
	})
}

func FuzzFeedback(f *testing.F) {
	f.Add(unhex("00 62 9234"))
	f.Add(unhex("01020304 05 e2 0000 0201 0100"))
	f.Fuzz(func(t *testing.T, fci []byte) {
		var rpsi, rpsiAgain vp9.RPSI
		if rpsi.UnmarshalBinary(fci) == nil {
			if data, err := rpsi.MarshalBinary(); err != nil || rpsiAgain.UnmarshalBinary(data) != nil || rpsiAgain != rpsi {
				t.Errorf("%+v came back as %+v, %v", rpsi, rpsiAgain, err)
			}
		}
		var lrr, lrrAgain vp9.LRR
		if lrr.UnmarshalBinary(fci) == nil {
			if data, err := lrr.MarshalBinary(); err != nil || lrrAgain.UnmarshalBinary(data) != nil || lrrAgain != lrr {
				t.Errorf("%+v came back as %+v, %v", lrr, lrrAgain, err)
			}
		}
	})
}

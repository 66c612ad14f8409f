package forward_test

import (
	"testing"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/forward"
	. "gortp/test/kit/forwardtest" //nolint:revive // It is these tests' vocabulary.
	"gortp/test/kit/naltest"
)

// A record of the fuzzer's input is a step of the sequence number, one of the
// timestamp, flags, a limit and a size, and then the payload.
const recordHeader = 5

func records(packets []*rtp.Packet) (data []byte) {
	for i, p := range packets[:min(len(packets), 60)] {
		var step, flags byte
		if i > 0 && p.Timestamp != packets[i-1].Timestamp {
			step = 1
		}
		if p.Marker {
			flags = 1
		}
		body := p.Payload[:min(len(p.Payload), 60)]
		data = append(append(data, 1, step, flags, byte(i/8*9), byte(len(body))), body...)
	}
	return data
}

// FuzzFilter checks that no input stops the filter, or makes it give one number to two
// different packets of a source.
func FuzzFilter(f *testing.F) {
	f.Add(uint8(3), records(sampleVP9(f, "l3t3-key").send(f, whole)))
	for i, format := range naltest.All {
		p := format.NewPacketizer()
		p.MaxPayload = 60
		p.Aggregation = 2
		f.Add(uint8(i), records(SendNAL(f, format, p, script(format, "I0 T1 T2 T0 T2 I0 T1").units, whole)))
	}
	f.Add(uint8(0), records(SendNAL(f, naltest.VVC, naltest.VVC.NewPacketizer(), naltest.VVC.Sample(f, "slices.266"), whole)))

	f.Fuzz(func(t *testing.T, format uint8, data []byte) {
		filter := forward.NewVP9()
		if int(format) < len(naltest.All) {
			filter = NewNAL(t, naltest.All[format]).Filter
		}
		p := rtp.Packet{Header: rtp.Header{Version: 2}}
		steady := true // no packet has been a restart, or one of two with a number
		pushed := map[uint16]bool{}
		sent := map[uint16]bool{}
		filter.OnPacket = func(out *rtp.Packet, _ payload.Timing) {
			if _, err := out.Marshal(); err != nil || steady && sent[out.SequenceNumber] {
				t.Fatalf("packet %d went twice, or cannot be written: %v", out.SequenceNumber, err)
			}
			sent[out.SequenceNumber] = true
		}
		filter.OnChange = func() { filter.Stream() }
		newest := uint16(0)
		for len(data) >= recordHeader {
			step, flags, limit := int8(data[0]), data[2], int(data[3])
			p.SequenceNumber += uint16(step) << (flags >> 5)
			p.Timestamp += uint32(int8(data[1])) * naltest.Ticks
			p.Marker = flags&1 != 0
			p.SSRC = uint32(flags & 2)
			p.Payload = data[recordHeader:min(len(data), recordHeader+int(data[4]))]
			data = data[recordHeader+len(p.Payload):]
			filter.Limit = forward.Limit{
				SpatialLayers: limit & 3, TemporalLayers: limit >> 2 & 3, Bitrate: limit >> 7 * 1000,
				OutputLayerSet: limit>>4&3 - 1, HasOutputLayerSet: limit&64 != 0,
			}

			ahead := int16(p.SequenceNumber - newest)
			steady = steady && !pushed[p.SequenceNumber] && p.SSRC == 0 && ahead > -50 && ahead < 50
			pushed[p.SequenceNumber] = true
			newest += uint16(max(ahead, 0))
			switch {
			case flags&4 != 0:
				filter.Skip(&p, payload.Timing{})
			case flags&24 == 24:
				filter.Reset()
			default:
				filter.Push(&p, payload.Timing{})
			}
			filter.SourceOf(p.SequenceNumber + uint16(step))
		}
		filter.Flush()
	})
}

// FuzzPort checks that no datagrams stop a port, or make it send what cannot be written. Each follows its size and a limit.
func FuzzPort(f *testing.F) {
	video := from(1, 96, sampleVP9(f, "l3t3").send(f, whole)[:12]...)
	for _, packets := range [][]*rtp.Packet{video, inRED(video, true)} {
		var seed []byte
		for i, data := range Datagrams(f, inTurn(packets, repeat(packets...), noise(2, 0x78, true, 4))...) {
			seed = append(append(seed, byte(len(data)), byte(i/8)), data...)
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		port := NewPort(t, forward.NewVP9, forward.Limit{})
		for len(data) >= 2 {
			end, limit := min(len(data), 2+int(data[0])), int(data[1])
			port.SetLimit(forward.Limit{SpatialLayers: limit & 3, TemporalLayers: limit >> 2 & 3, Bitrate: limit >> 7 * 1000})
			port.Take(data[2:end])
			data = data[end:]
		}
		port.Flush()
	})
}

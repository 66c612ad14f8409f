package nal_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/naltest"
)

func seedStream(tb testing.TB, f *format) []accessUnit {
	stream := f.Synthetic(3)
	if file, ok := map[*format]string{naltest.VVC: "slices.266", naltest.EVC: "tiles.evc"}[f]; ok {
		stream = f.Sample(tb, file)[:3]
	}
	for _, units := range stream {
		for i := range units {
			if !f.KindOf(units[i]).IsParameterSet() {
				units[i] = nalu.TrimZeros(units[i][:min(len(units[i]), 70)])
			}
		}
	}
	return stream
}

// FuzzDepacketizer reads packets that each have a length, then a byte that sets
// the marker and the steps of the sequence number and timestamp.
func FuzzDepacketizer(fuzz *testing.F) {
	for which, f := range naltest.All {
		for settings := range uint8(4) {
			p := packetizer(f, 50, nal.Aggregation(settings>>1))
			p.MaxDONDiff = int(settings&1) * 3
			var data []byte
			for _, packet := range f.Send(fuzz, p, seedStream(fuzz, f)...) {
				data = nalu.Framing(1).Append(data, append([]byte{map[bool]byte{true: 3}[packet.Marker]}, packet.Payload...))
			}
			fuzz.Add(uint8(which), uint16(settings), data)
		}
	}
	fuzz.Fuzz(func(t *testing.T, which uint8, settings uint16, data []byte) {
		f := naltest.All[int(which)%len(naltest.All)]
		r, flat := f.NewReceiver(), f.NewDepacketizer()
		on := func(bit int) bool { return settings>>bit&1 != 0 }
		r.MaxDONDiff, r.WaitForKeyframe, r.ForwardIncomplete, r.OmitParameterSets = int(settings&1)*3, on(2), on(3), on(4)
		r.MaxTemporalLayer, r.OutputLayerSet, r.TileIDPresence = int(settings>>5&3)-1, int(settings>>7&3)-1, uint8(settings>>9&3)
		if on(11) {
			r.MaxUnitSize, r.MaxFrameSize, r.DepackBufCap, r.Tiles = 100, 200, 100, []uint16{1}
		}
		r.StartCodes, flat.MaxDONDiff = false, r.MaxDONDiff

		var header rtp.Header
		packets, _ := nalu.Framing(1).Split(nil, data)
		for _, packet := range slices.DeleteFunc(packets, func(p []byte) bool { return len(p) == 0 }) {
			control := packet[0]
			header.Marker, header.SSRC = control&1 != 0, uint32(control>>7)
			header.SequenceNumber += [...]uint16{1, 2, 0, 40000}[control>>2&3]
			switch control >> 4 & 7 {
			case 5:
				_ = r.SetOutOfBand([][]byte{packet[1:]})
			case 6:
				r.MaxDONDiff ^= 3
			case 7:
				r.Flush()
			}
			r.Take(&rtp.Packet{Header: header, Payload: packet[1:]})
			_, _ = flat.Unmarshal(packet[1:])
			header.Timestamp += uint32(control & 2)
		}
		for i, units := range r.Finish() {
			expect(t, "units match the data", bytes.Equal(nalu.Length4.Append(nil, units...), r.Frames[i].Data), true)
			expect(t, "empty, or with a packet type", len(units) == 0 || slices.Contains(f.KindsOf(units), nalu.Unspecified), false)
		}
	})
}

// FuzzPacketizer checks that whatever is sent comes back.
func FuzzPacketizer(fuzz *testing.F) {
	for which, f := range naltest.All {
		for settings := range uint16(8) {
			fuzz.Add(uint8(which), settings, nalu.Framing(1).Append(nil, slices.Concat(seedStream(fuzz, f)...)...))
		}
	}
	fuzz.Fuzz(func(t *testing.T, which uint8, settings uint16, data []byte) {
		f := naltest.All[int(which)%len(naltest.All)]
		p, r := packetizer(f, 8+int(settings>>8), nal.Aggregation(settings&2)), f.NewReceiver()
		p.LengthSize, p.MaxDONDiff, p.TileIDs = 1, int(settings&1)*3, settings&8 != 0
		r.MaxDONDiff, r.TileIDPresence = p.MaxDONDiff, uint8(settings>>3&1)
		edits := settings&0xf0 != 0
		if edits {
			p.MaxTemporalLayer, p.OutputLayerSet, p.RepeatInterval = int(settings>>4&3)-1, int(settings>>6&3)-1, nal.EveryKeyframe
		}

		var batch payload.Batch
		if settings&4 != 0 {
			_ = p.PacketizePart(&batch, data, payload.Timing{PTS: payload.NoTime, DTS: payload.NoTime}, false)
		} else {
			_ = p.Packetize(&batch, data, naltest.At(0))
		}
		_ = p.Flush(&batch)
		for _, packet := range batch.Packets {
			expect(t, "within the MTU", len(packet.Payload) <= p.MaxPayload, true)
		}
		r.Finish(naltest.Pointers(batch.Packets)...)
		if want, _ := nalu.Framing(1).Split(nil, data); !edits && nalu.IndexStartCode(data) < 0 { // which a receiver takes out
			naltest.SameUnits(t, r.Units(), slices.DeleteFunc(want, func(u []byte) bool {
				return len(u) < 2 || f.KindOf(u) == nalu.Unspecified || f == naltest.VVC && nalu.HeaderOf(u) == 0x3801 // see TestReservedLayerIsNotSentAsAnAggregationPacket
			}))
		}
	})
}

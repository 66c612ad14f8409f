package vp9_test

import (
	"fmt"
	"log"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/vp9"
)

// picture stands for an encoder's output: the header of a 320x240 key frame,
// then 2000 bytes.
var picture = append([]byte{0x83, 0x49, 0x83, 0x42, 0x00, 0x13, 0xf0, 0x0e, 0xf0}, make([]byte, 2000)...)

func Example() {
	sender := vp9.Packetizer{MaxPayload: 1188, Mode: vp9.Mode{SpatialLayers: 1, TemporalLayers: 3}}
	batch := payload.Batch{Header: rtp.Header{PayloadType: 98, SSRC: 1}}
	if err := sender.Packetize(&batch, picture, payload.Timing{}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(batch.Packets), "packets")

	receiver := vp9.Depacketizer{OnFrame: func(f *vp9.Frame) {
		fmt.Printf("%d bytes, %dx%d, temporal layer %d\n", len(f.Data), f.Format.Width, f.Format.Height, f.Layers.Temporal)
	}}
	for i := range batch.Packets {
		receiver.Push(&batch.Packets[i], payload.Timing{})
	}
	// Output:
	// 2 packets
	// 2009 bytes, 320x240, temporal layer 0
}

func ExamplePacketizer_Payload() {
	p := rtp.NewPacketizer(1200, 98, 1, &vp9.Packetizer{Flexible: true}, rtp.NewRandomSequencer(), payload.ClockRate)
	for _, packet := range p.Packetize(picture, 3000) {
		fmt.Println(packet.MarshalSize(), packet.Marker)
	}
	// Output:
	// 1200 false
	// 844 true
}

func ExampleLRR() {
	request := vp9.LRR{SSRC: 1, PayloadType: 98, Target: vp9.LayerIndex{Temporal: 2, Spatial: 1}}
	fci, err := request.MarshalBinary()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("FMT %d, FCI %x\n", vp9.FormatLRR, fci)
	// Output: FMT 10, FCI 000000010062000002010000
}

package vvc_test

import (
	"fmt"

	"gortp/payload"
	"gortp/payload/nal"
	"gortp/payload/vvc"
)

func Example() {
	accessUnit := []byte("\x00\x00\x00\x01\x00\x41an IDR slice, too long for one packet")

	packetizer := vvc.NewPacketizer()
	packetizer.MaxPayload = 20
	var batch payload.Batch
	if err := packetizer.Packetize(&batch, accessUnit, payload.Timing{}); err != nil {
		fmt.Println(err)
	}

	depacketizer := vvc.NewDepacketizer()
	depacketizer.OnFrame = func(frame *nal.Frame) {
		fmt.Printf("%d packets, key=%t: %q\n", len(batch.Packets), frame.Key, frame.Data[6:])
	}
	for i := range batch.Packets {
		depacketizer.Push(&batch.Packets[i], payload.Timing{})
	}
	// Output: 3 packets, key=true: "an IDR slice, too long for one packet"
}

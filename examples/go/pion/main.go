// Pion sends a VVC file to itself over loopback UDP, with Pion's RTP types and
// gortp's payload and sdp packages. It needs neither cgo nor GStreamer:
//
//	CGO_ENABLED=0 go run ./examples/go/pion testdata/vvc/lowdelay.266 out.266
//
// The file must have access unit delimiters, which stand in for an encoder
// that hands over one picture at a time.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"time"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/nal"
	"gortp/payload/vvc"
	"gortp/sdp"
)

const (
	mtu         = 1200
	payloadType = 96
	frameRate   = 30
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: pion IN.266 OUT.266")
	}
	if err := run(os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func run(in, out string) error {
	stream, err := os.ReadFile(in)
	if err != nil {
		return err
	}
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	defer socket.Close() //nolint:errcheck // UDP has nothing to flush.

	// The packetizer is an rtp.Payloader, so Pion's own packetizer takes it as it is.
	payloader := vvc.NewPacketizer()
	sender := rtp.NewPacketizer(mtu, payloadType, 1, payloader, rtp.NewRandomSequencer(), payload.ClockRate)

	var received []byte
	receiver := vvc.NewDepacketizer()
	receiver.OnFrame = func(f *nal.Frame) { received = append(received, f.Data...) }

	for _, accessUnit := range accessUnits(stream) {
		for _, sent := range sender.Packetize(accessUnit, payload.ClockRate/frameRate) {
			packet, err := carry(socket, sent)
			if err != nil {
				return err
			}
			receiver.Push(packet, payload.Timing{})
		}
	}
	receiver.Flush()

	description, err := describe(payloader, socket.LocalAddr().(*net.UDPAddr))
	if err != nil {
		return err
	}
	fmt.Printf("%s%d pictures in %d packets\n", description, receiver.Stats().Frames, receiver.Stats().Packets)
	return os.WriteFile(out, received, 0o666)
}

// accessUnits cuts a stream before the start code of each delimiter, NAL unit type 20.
func accessUnits(stream []byte) (all [][]byte) {
	const startCode = "\x00\x00\x01"
	for unit := range bytes.SplitSeq(stream, []byte(startCode)) {
		if len(unit) < 2 {
			continue
		}
		if unit[1]>>3 == 20 || all == nil {
			all = append(all, nil)
		}
		all[len(all)-1] = append(append(all[len(all)-1], startCode...), unit...)
	}
	return all
}

// carry stands for the network between two programs.
func carry(socket *net.UDPConn, sent *rtp.Packet) (*rtp.Packet, error) {
	data, err := sent.Marshal()
	if err != nil {
		return nil, err
	}
	_, err = socket.WriteTo(data, socket.LocalAddr())
	if err = errors.Join(err, socket.SetReadDeadline(time.Now().Add(10*time.Second))); err != nil {
		return nil, err
	}
	buffer := make([]byte, mtu)
	n, err := socket.Read(buffer)
	if err != nil {
		return nil, err
	}
	var packet rtp.Packet
	return &packet, packet.Unmarshal(buffer[:n])
}

// describe writes the SDP that another receiver would need.
func describe(payloader *nal.Packetizer, to *net.UDPAddr) ([]byte, error) {
	params, err := vvc.Describe(payloader.Stream())
	if err != nil {
		return nil, err
	}
	format := sdp.Format{PayloadType: payloadType, Encoding: "H266", ClockRate: payload.ClockRate, Parameters: params.Parameters()}
	session := sdp.Session{Media: []sdp.Media{
		{Type: "video", Port: to.Port, Connection: sdp.Connection{Host: to.IP.String()}, Formats: []sdp.Format{format}},
	}}
	return session.Marshal()
}

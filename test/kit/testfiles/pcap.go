package testfiles

import (
	"encoding/binary"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
)

// Pcap gives the RTP packets among a capture's Datagrams.
func Pcap(tb testing.TB, path string) (packets []*rtp.Packet) {
	tb.Helper()
	for i, data := range Datagrams(tb, path) {
		if rtpstream.IsRTCP(data) {
			continue
		}
		p := &rtp.Packet{}
		if err := p.Unmarshal(data); err != nil {
			tb.Fatalf("%s, packet %d: %v", path, i, err)
		}
		packets = append(packets, p)
	}
	return packets
}

// Datagrams gives the payloads in a little-endian capture of UDP over IPv4 over Ethernet.
func Datagrams(tb testing.TB, path string) (payloads [][]byte) {
	tb.Helper()
	const fileHeader, recordHeader, ethernet, udp = 24, 16, 14, 8
	data := Read(tb, path)
	if len(data) < fileHeader || binary.LittleEndian.Uint32(data) != 0xa1b2c3d4 || data[20] != 1 {
		tb.Fatalf("%s is not a little-endian Ethernet capture", path)
	}
	for data = data[fileHeader:]; len(data) > 0; {
		end := recordHeader + int(binary.LittleEndian.Uint32(data[8:]))
		ip := data[recordHeader+ethernet : end]
		datagram := ip[4*int(ip[0]&0x0f):]
		payloads = append(payloads, datagram[udp:binary.BigEndian.Uint16(datagram[4:])])
		data = data[end:]
	}
	return payloads
}

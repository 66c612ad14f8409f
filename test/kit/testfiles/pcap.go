package testfiles

import (
	"encoding/binary"
	"testing"

	"github.com/pion/rtp"
)

// Pcap gives the RTP packets in a little-endian capture of UDP over IPv4 over
// Ethernet.
func Pcap(tb testing.TB, path string) []*rtp.Packet {
	tb.Helper()
	const fileHeader, recordHeader, ethernet, udp = 24, 16, 14, 8
	data := Read(tb, path)
	if len(data) < fileHeader || binary.LittleEndian.Uint32(data) != 0xa1b2c3d4 || data[20] != 1 {
		tb.Fatalf("%s is not a little-endian Ethernet capture", path)
	}
	var packets []*rtp.Packet
	for data = data[fileHeader:]; len(data) > 0; {
		end := recordHeader + int(binary.LittleEndian.Uint32(data[8:]))
		ip := data[recordHeader+ethernet : end]
		datagram := ip[4*int(ip[0]&0x0f):]
		p := &rtp.Packet{}
		if err := p.Unmarshal(datagram[udp:binary.BigEndian.Uint16(datagram[4:])]); err != nil {
			tb.Fatalf("%s, packet %d: %v", path, len(packets), err)
		}
		packets = append(packets, p)
		data = data[end:]
	}
	return packets
}

// Package capturetest writes capture files for tests, byte by byte from their
// specifications, and fills them with the samples' packets.
package capturetest

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"
)

// Link types.
const (
	LinkNull     = 0
	LinkEthernet = 1
	LinkRaw      = 101
	LinkLoop     = 108
	LinkCooked   = 113
	LinkCooked2  = 276
)

var (
	be = binary.BigEndian
	le = binary.LittleEndian
)

// Record is a captured packet.
type Record struct {
	Time time.Duration
	Data []byte
	// Missing counts the bytes after Data that were not captured.
	Missing int
}

// Pcap writes a little-endian file with times in microseconds.
func Pcap(link uint32, records ...Record) []byte {
	return PcapAs(le, time.Microsecond, link, records...)
}

// PcapAs writes a file with times in microseconds or nanoseconds.
func PcapAs(order binary.AppendByteOrder, unit time.Duration, link uint32, records ...Record) []byte {
	magic := uint32(0xa1b2c3d4)
	if unit == time.Nanosecond {
		magic = 0xa1b23c4d
	}
	file := order.AppendUint16(order.AppendUint16(order.AppendUint32(nil, magic), 2), 4)
	file = words(order, file, 0, 0, 262144, link)
	for _, r := range records {
		file = words(order, file, 1e9+uint32(r.Time/time.Second), uint32(r.Time%time.Second/unit), uint32(len(r.Data)), uint32(len(r.Data)+r.Missing))
		file = append(file, r.Data...)
	}
	return file
}

func words(order binary.AppendByteOrder, data []byte, values ...uint32) []byte {
	for _, v := range values {
		data = order.AppendUint32(data, v)
	}
	return data
}

// Block writes a pcapng block.
func Block(order binary.AppendByteOrder, kind uint32, body []byte) []byte {
	body = append(slices.Clone(body), make([]byte, -len(body)&3)...)
	size := uint32(12 + len(body))
	return words(order, append(words(order, nil, kind, size), body...), size)
}

// Section writes a pcapng section header, and an interface for each link type.
func Section(order binary.AppendByteOrder, links ...uint16) []byte {
	header := order.AppendUint16(order.AppendUint16(words(order, nil, 0x1a2b3c4d), 1), 0)
	file := Block(order, 0x0a0d0d0a, words(order, header, 0xffffffff, 0xffffffff))
	for _, link := range links {
		file = append(file, Block(order, 1, words(order, append(order.AppendUint16(nil, link), 0, 0), 0))...)
	}
	return file
}

// PacketBlock writes an enhanced packet block.
func PacketBlock(order binary.AppendByteOrder, iface uint32, r Record) []byte {
	micros := 1e15 + uint64(r.Time/time.Microsecond)
	head := words(order, nil, iface, uint32(micros>>32), uint32(micros), uint32(len(r.Data)), uint32(len(r.Data)+r.Missing))
	return Block(order, 6, append(head, r.Data...))
}

// Pcapng writes a little-endian file with one interface.
func Pcapng(link uint16, records ...Record) []byte {
	file := Section(le, link)
	for _, r := range records {
		file = append(file, PacketBlock(le, 0, r)...)
	}
	return file
}

// Framed writes packets as rtpstreampay does.
func Framed(packets ...*rtp.Packet) (file []byte) {
	for _, p := range packets {
		data := Marshal(p)
		file = append(be.AppendUint16(file, uint16(len(data))), data...)
	}
	return file
}

// RTPDump writes records of RTP packets as rtpdump does.
func RTPDump(records ...Record) []byte {
	file := append([]byte("#!rtpplay1.0 192.0.2.2/5004\n"), make([]byte, 16)...)
	for _, r := range records {
		file = be.AppendUint16(be.AppendUint16(file, uint16(8+len(r.Data))), uint16(len(r.Data)+r.Missing))
		file = append(be.AppendUint32(file, uint32(r.Time.Milliseconds())), r.Data...)
	}
	return file
}

// Interleaved frames a packet as RTSP does in its connection.
func Interleaved(packet []byte) []byte {
	return append(be.AppendUint16([]byte{'$', 0}, uint16(len(packet))), packet...)
}

// Gzip compresses a file.
func Gzip(file []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(file) // a Buffer never fails
	_ = w.Close()
	return out.Bytes()
}

// Marshal gives a packet's bytes.
func Marshal(p *rtp.Packet) []byte {
	data, err := p.Marshal()
	if err != nil {
		panic(err)
	}
	return data
}

// Flow is the two ends of some datagrams.
type Flow struct{ From, To netip.AddrPort }

// ToPort is an IPv4 flow between addresses that are kept for documentation.
func ToPort(port uint16) Flow {
	return Flow{netip.MustParseAddrPort("192.0.2.1:40000"), netip.AddrPortFrom(netip.MustParseAddr("192.0.2.2"), port)}
}

// UDP puts a UDP header before a payload.
func (f Flow) UDP(payload []byte) []byte {
	header := be.AppendUint16(be.AppendUint16(be.AppendUint16(nil, f.From.Port()), f.To.Port()), uint16(8+len(payload)))
	return slices.Concat(header, []byte{0, 0}, payload)
}

// TCP puts a TCP header before a payload.
func (f Flow) TCP(sequence uint32, payload []byte) []byte {
	header := words(be, be.AppendUint16(be.AppendUint16(nil, f.From.Port()), f.To.Port()), sequence, 1, 0x5010ffff, 0)
	return append(header, payload...)
}

// Segments gives the IP packets of a TCP stream, whose sequence numbers soon wrap.
func (f Flow) Segments(stream []byte, size int) (records []Record) {
	sequence := uint32(1<<32 - 5000)
	for part := range slices.Chunk(stream, size) {
		records = append(records, Record{Data: f.IP(6, f.TCP(sequence, part))})
		sequence += uint32(len(part))
	}
	return records
}

// IP puts an IPv4 or IPv6 header before a payload of a protocol.
func (f Flow) IP(protocol byte, payload []byte) []byte {
	addresses := append(f.From.Addr().AsSlice(), f.To.Addr().AsSlice()...)
	if f.From.Addr().Is6() {
		return slices.Concat(be.AppendUint16([]byte{0x60, 0, 0, 0}, uint16(len(payload))), []byte{protocol, 64}, addresses, payload)
	}
	return slices.Concat(be.AppendUint16([]byte{0x45, 0}, uint16(20+len(payload))), []byte{0, 0, 0, 0, 64, protocol, 0, 0}, addresses, payload)
}

// EtherType is that of the flow's IP version.
func (f Flow) EtherType() []byte {
	if f.From.Addr().Is6() {
		return []byte{0x86, 0xdd}
	}
	return []byte{0x08, 0x00}
}

// Ethernet gives the frame of a datagram.
func (f Flow) Ethernet(payload []byte) []byte {
	return slices.Concat(make([]byte, 12), f.EtherType(), f.IP(17, f.UDP(payload)))
}

// Records gives the Ethernet frames of packets. None arrives before the time of
// its timestamp, or before the one ahead of it.
func (f Flow) Records(packets ...*rtp.Packet) (records []Record) {
	var now time.Duration
	for _, p := range packets {
		due := time.Duration(int32(p.Timestamp-packets[0].Timestamp)) * time.Second / 90000
		now += 20 * time.Microsecond
		if due > now && due < now+time.Minute {
			now = due
		}
		records = append(records, Record{Time: now, Data: f.Ethernet(Marshal(p))})
	}
	return records
}

// Truncate keeps the first bytes of each record, as tcpdump -s does.
func Truncate(length int, records []Record) []Record {
	records = slices.Clone(records)
	for i, r := range records {
		kept := min(length, len(r.Data))
		records[i] = Record{r.Time, r.Data[:kept], len(r.Data) - kept}
	}
	return records
}

// Port is where the packets of Capture go.
const Port = 5004

// Capture is the usual file: a pcap of packets that go to Port.
func Capture(packets ...*rtp.Packet) []byte {
	return Pcap(LinkEthernet, ToPort(Port).Records(packets...)...)
}

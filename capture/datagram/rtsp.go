package datagram

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/reassembly"
)

const (
	// interleavedHeaderSize is that of a dollar sign, a channel and a length (RFC 2326 section 10.12).
	interleavedHeaderSize = 4
	// maxConnections bounds the directions of TCP connections that are followed. Past it, all start anew.
	maxConnections = 512
	// These bound the segments that wait for a missing one, in gopacket's pages of 1,900 bytes.
	maxConnectionPages, maxPages = 1024, 8192
)

// direction is one way of a TCP connection.
type direction struct{ source, destination netip.AddrPort }

// rtspReader finds the packets that RTSP interleaves in TCP connections. It needs
// neither a connection's start nor a usual port.
type rtspReader struct {
	assembler   *reassembly.Assembler
	connections map[direction]*connection
	// opened counts the connections that the assembler has had, and current is that of the segment in hand.
	opened  int
	current *connection

	// found are the packets that the latest segment has completed. Their data is in room.
	found []Datagram
	taken int
	room  []byte
}

// connection is a direction that has shown an interleaved packet.
type connection struct {
	direction
	reader *rtspReader
	// key is new for each connection, so that the assembler takes ports that are used again for another.
	key gopacket.Flow
	// pending is the start of a packet, and aligned says that it follows a whole one.
	pending []byte
	aligned bool
}

// add takes a segment.
func (r *rtspReader) add(way direction, segment *layers.TCP) {
	if segment.SYN {
		delete(r.connections, way)
	}
	if len(segment.Payload) == 0 {
		return
	}
	r.current = r.connections[way]
	if r.current == nil {
		if !showsRTSP(segment.Payload) {
			return
		}
		r.open(way)
	}
	segment.SYN, segment.FIN, segment.RST = false, false, false // flush closes connections
	r.assembler.Assemble(r.current.key, segment)
}

func (r *rtspReader) open(way direction) {
	if r.opened == maxConnections {
		r.flush()
	}
	if r.assembler == nil {
		r.assembler = reassembly.NewAssembler(reassembly.NewStreamPool(r))
		r.assembler.MaxBufferedPagesPerConnection = maxConnectionPages
		r.assembler.MaxBufferedPagesTotal = maxPages
		r.connections = map[direction]*connection{}
	}
	r.opened++
	key := gopacket.NewFlow(gopacket.EndpointInvalid, binary.BigEndian.AppendUint16(nil, uint16(r.opened)), nil)
	r.current = &connection{direction: way, reader: r, key: key}
	r.connections[way] = r.current
}

// flush stops waiting for missing segments, and forgets all connections.
func (r *rtspReader) flush() {
	if r.assembler != nil {
		r.assembler.FlushAll()
		clear(r.connections)
		r.opened = 0
	}
}

// next gives the addresses and the data of a packet that has been found, if there is one.
func (r *rtspReader) next(d *Datagram) bool {
	if r.taken == len(r.found) {
		r.found, r.taken, r.room = r.found[:0], 0, r.room[:0]
		return false
	}
	*d = r.found[r.taken]
	r.taken++
	return true
}

// New implements reassembly.StreamFactory.
func (r *rtspReader) New(_, _ gopacket.Flow, _ *layers.TCP, _ reassembly.AssemblerContext) reassembly.Stream {
	return r.current
}

// Accept implements reassembly.Stream.
func (*connection) Accept(_ *layers.TCP, _ gopacket.CaptureInfo, _ reassembly.TCPFlowDirection, _ reassembly.Sequence,
	start *bool, _ reassembly.AssemblerContext,
) bool {
	*start = true
	return true
}

// ReassemblyComplete implements reassembly.Stream.
func (c *connection) ReassemblyComplete(reassembly.AssemblerContext) bool {
	c.interrupt()
	return true
}

// interrupt gives up the pending packet. If its header was one by chance, whole packets may follow that.
func (c *connection) interrupt() {
	for rest := c.pending; len(rest) > 0 && !c.aligned; {
		rest = c.split(rest[1:])
	}
	c.pending, c.aligned = c.pending[:0], false
}

// ReassembledSG implements reassembly.Stream.
func (c *connection) ReassembledSG(bytesInOrder reassembly.ScatterGather, _ reassembly.AssemblerContext) {
	if _, _, _, skipped := bytesInOrder.Info(); skipped != 0 {
		c.interrupt()
	}
	size, _ := bytesInOrder.Lengths()
	data := bytesInOrder.Fetch(size)
	for len(data) > 0 && len(c.pending) > 0 {
		// The bytes after a gap come all at once, and the waiting packet needs only the first of them.
		part := data[:min(len(data), 4<<10)]
		data = data[len(part):]
		c.pending = append(c.pending, part...)
		c.pending = append(c.pending[:0], c.split(c.pending)...)
	}
	c.pending = append(c.pending, c.split(data)...)
}

// split passes on the whole packets, and gives the start of the next. It skips RTSP's
// own messages, and what is left of a packet after a gap.
func (c *connection) split(data []byte) (rest []byte) {
	for {
		start := bytes.IndexByte(data, '$')
		if start < 0 {
			c.aligned = c.aligned && len(data) == 0
			return nil
		}
		data, c.aligned = data[start:], c.aligned && start == 0
		if len(data) <= interleavedHeaderSize {
			return data
		}
		end := interleavedHeaderSize + int(binary.BigEndian.Uint16(data[2:]))
		switch plausible := startsInterleaved(data); {
		case plausible && len(data) < end:
			return data
		case plausible && (c.aligned || len(data)-end <= interleavedHeaderSize || startsMessage(data[end:])):
			c.emit(data[interleavedHeaderSize:end])
			data, c.aligned = data[end:], true
		default:
			data, c.aligned = data[1:], false
		}
	}
}

func (c *connection) emit(packet []byte) {
	r := c.reader
	r.room = append(r.room, packet...)
	r.found = append(r.found, Datagram{Source: c.source, Destination: c.destination, Data: r.room[len(r.room)-len(packet):]})
}

// startsInterleaved wants a packet of version 2 after the header.
func startsInterleaved(data []byte) bool {
	return len(data) > interleavedHeaderSize && data[0] == '$' && data[interleavedHeaderSize]>>6 == 2
}

func startsMessage(data []byte) bool {
	return startsInterleaved(data) || bytes.HasPrefix(data, []byte("RTSP/"))
}

// showsRTSP looks for a response or a packet at a segment's start. A busy connection
// seldom has one there, so a packet of a usual channel and size counts anywhere.
func showsRTSP(segment []byte) bool {
	const usualChannels = 16
	if startsMessage(segment) {
		return true
	}
	for {
		start := bytes.IndexByte(segment, '$')
		if start < 0 {
			return false
		}
		if data := segment[start:]; startsInterleaved(data) && data[1] < usualChannels && binary.BigEndian.Uint16(data[2:]) <= 1500 {
			return true
		}
		segment = segment[start+1:]
	}
}

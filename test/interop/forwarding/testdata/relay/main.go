// Command relay carries an unencrypted call between two ends of a browser through a forward.Port,
// and loses some packets on both sides of that. It prints the address of a page that has its ports.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"net"
	"net/http"
	"sync"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/forward"
)

// One in so many packets is lost before the port, and as many after it.
const lossInterval = 41

// side faces one end of the call, whose address it learns.
type side struct {
	socket  *net.UDPConn
	peer    *net.UDPAddr
	packets int
}

func (s *side) send(data []byte) {
	_, _ = s.socket.WriteToUDP(data, s.peer) // ICE tries again if the peer is not yet known
}

func (s *side) loses() bool {
	s.packets++
	return s.packets%lossInterval == 0
}

type relay struct {
	mu               sync.Mutex
	sender, receiver side
	port             *forward.Port
	// pictures counts the sender's, and inRED the packets that have left in RED.
	pictures, inRED int
}

func (r *relay) serve(from, to *side, take func([]byte)) {
	buffer := make([]byte, 1<<16)
	for {
		n, peer, err := from.socket.ReadFromUDP(buffer)
		check(err)
		r.mu.Lock()
		from.peer = peer
		if isSTUN := buffer[0] < 4; isSTUN { // RFC 7983
			to.send(buffer[:n])
		} else {
			take(buffer[:n])
		}
		r.mu.Unlock()
	}
}

func (r *relay) fromSender(data []byte) {
	var header rtp.Header
	if _, err := header.Unmarshal(data); err == nil && header.Marker && r.port.Filter(header.SSRC) != nil {
		r.pictures++
	}
	if (rtpstream.IsRTCP(data) || !r.sender.loses()) && r.port.Push(data, payload.Timing{}) == forward.Other {
		r.receiver.send(data)
	}
}

func (r *relay) toReceiver(p *rtp.Packet, _ payload.Timing) {
	if r.port.Filter(p.SSRC) != nil && rtpstream.LooksLikeRED(p) {
		r.inRED++
	}
	data, err := p.Marshal()
	check(err)
	if !r.receiver.loses() {
		r.receiver.send(data)
	}
}

// fromReceiver gives NACKs the sender's numbers.
func (r *relay) fromReceiver(data []byte) {
	packets, err := rtcp.Unmarshal(data)
	if err != nil {
		return
	}
	for _, packet := range packets {
		nack, isNACK := packet.(*rtcp.TransportLayerNack)
		if !isNACK || r.port.Filter(nack.MediaSSRC) == nil {
			continue
		}
		var pairs []rtcp.NackPair
		for _, pair := range nack.Nacks {
			for _, number := range pair.PacketList() {
				source, _ := r.port.Filter(nack.MediaSSRC).SourceOf(number)
				pairs = append(pairs, rtcp.NackPair{PacketID: source})
			}
		}
		nack.Nacks = pairs
		data, err = rtcp.Marshal(packets)
		check(err)
	}
	r.sender.send(data)
}

func listen() side {
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(err)
	return side{socket: socket}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	r := &relay{sender: listen(), receiver: listen(), port: forward.NewPort(forward.NewVP9)}
	r.port.SetLimit(forward.Limit{SpatialLayers: 2, TemporalLayers: 2})
	r.port.OnPacket = r.toReceiver
	go r.serve(&r.sender, &r.receiver, r.fromSender)
	go r.serve(&r.receiver, &r.sender, r.fromReceiver)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	fmt.Printf("Open http://%s/\n", listener.Addr())
	check(http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		r.mu.Lock()
		defer r.mu.Unlock()
		port := func(s *side) int { return s.socket.LocalAddr().(*net.UDPAddr).Port }
		_ = json.NewEncoder(w).Encode(map[string]int{
			"sender": port(&r.sender), "receiver": port(&r.receiver), "pictures": r.pictures, "inRED": r.inRED,
		})
	})))
}

package gortpsink_test

import (
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// peer is a receiver that notes what comes to a port, and says what a test tells it to.
type peer struct {
	t    *testing.T
	conn *net.UDPConn

	mu       sync.Mutex
	arrivals []arrival
}

type arrival struct {
	at      time.Time
	from    netip.AddrPort
	size    int
	media   *rtp.Packet // or else
	control []rtcp.Packet
}

func listen(t *testing.T, port int) *peer {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err != nil {
		t.Fatal(err)
	}
	_ = conn.SetReadBuffer(4 << 20)
	t.Cleanup(func() { _ = conn.Close() })
	p := &peer{t: t, conn: conn}
	go func() {
		for buffer := make([]byte, 1<<16); ; {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			a, data := arrival{at: time.Now(), from: from, size: n}, slices.Clone(buffer[:n])
			if rtpstream.IsRTCP(data) {
				a.control = rtpstream.ReadRTCP(data)
			} else if a.media = new(rtp.Packet); a.media.Unmarshal(data) != nil {
				t.Errorf("%x is not RTP", data)
			}
			p.mu.Lock()
			p.arrivals = append(p.arrivals, a)
			p.mu.Unlock()
		}
	}()
	return p
}

func (p *peer) all() []arrival {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.arrivals)
}

// media lists the RTP packets of a payload type so far.
func (p *peer) media(payloadType uint8) []arrival {
	return slices.DeleteFunc(p.all(), func(a arrival) bool { return a.media == nil || a.media.PayloadType != payloadType })
}

// frames lists the last packet of each frame of the first stream.
func (p *peer) frames() []arrival {
	return slices.DeleteFunc(p.media(96), func(a arrival) bool { return !a.media.Marker })
}

func (p *peer) awaitFrames(n int) []arrival {
	p.t.Helper()
	gsttest.Await(p.t, "the frames", func() bool { return len(p.frames()) >= n })
	return p.frames()
}

func controls[T rtcp.Packet](p *peer) (found []T) {
	for _, a := range p.all() {
		for _, packet := range a.control {
			if packet, ok := packet.(T); ok {
				found = append(found, packet)
			}
		}
	}
	return found
}

func (p *peer) awaitByes(n int) {
	p.t.Helper()
	gsttest.Await(p.t, "BYE", func() bool { return len(controls[*rtcp.Goodbye](p)) >= n })
}

// say sends RTCP to where the packets come from.
func (p *peer) say(packets ...rtcp.Packet) {
	p.t.Helper()
	data, err := rtcp.Marshal(append([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: 1}}, packets...))
	if err == nil {
		_, err = p.conn.WriteToUDPAddrPort(data, p.all()[0].from)
	}
	if err != nil {
		p.t.Error(err)
	}
}

func nack(of *rtp.Packet) rtcp.Packet {
	return &rtcp.TransportLayerNack{SenderSSRC: 1, MediaSSRC: of.SSRC, Nacks: []rtcp.NackPair{{PacketID: of.SequenceNumber}}}
}

// vvcFile reads a sample at a frame rate.
func vvcFile(t *testing.T, name, rate string) string {
	return "filesrc location=" + testfiles.Sample(t, "vvc/"+name) + " ! vvcparse framerate=" + rate
}

// vp9File has 60 frames in two seconds.
func vp9File(t *testing.T) string {
	return "filesrc location=" + testfiles.Sample(t, "vp9/plain.ivf") + " ! ivfparse"
}

// send prepares a pipeline that ends in a gortpsink named sink, and a peer at its port.
func send(t *testing.T, source, properties string) (*gsttest.Pipeline, *peer) {
	t.Helper()
	port := gsttest.FreePorts(t, 2)
	return gsttest.New(t, "%s ! gortpsink name=sink port=%d %s", source, port, properties), listen(t, port)
}

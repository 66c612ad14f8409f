package rtpv3csrc_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/sdp"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/nettest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// relay carries a V3C session.
type relay struct{ nettest.Relay }

func isRTCP(data []byte) bool { return data[1] >= 192 && data[1] <= 223 }

// relayed is a session whose receiver is listening behind a relay, and whose sender is ready to run.
type relayed struct {
	*receiver
	sender      *gsttest.Pipeline
	description *sdp.Session
}

func (r *relay) session(t *testing.T, path, senderProperties, receiverProperties string) relayed {
	t.Helper()
	const ports = 2 * maxLines
	location, port := filepath.Join(t.TempDir(), "s.sdp"), gsttest.FreePorts(t, 2*ports)
	launch := fmt.Sprintf("filesrc location=%s ! rtpv3csink name=sink port=%d sdp-location=%s %s", path, port, location, senderProperties)
	description := describe(t, launch, location)
	var opened []int
	for i := range description.Media {
		m := &description.Media[i]
		if !slices.Contains(opened, m.Port) {
			opened = append(opened, m.Port)
			r.Connect(t, m.Port, m.Port+ports)
			r.Connect(t, m.Port+1, m.Port+1+ports)
		}
		m.Port += ports
	}
	text, err := description.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	p := gsttest.New(t, "rtpv3csrc name=src %s", receiverProperties)
	p.SetProperty("src", "sdp", string(text))
	if !p.SetState(gst.Playing) {
		t.Fatal(p.Errors())
	}
	return relayed{&receiver{Pipeline: p}, gsttest.New(t, "%s", launch), description}
}

// describe runs a sender until it has written its SDP.
func describe(t *testing.T, launch, location string) *sdp.Session {
	t.Helper()
	p := gsttest.New(t, "%s", launch)
	defer p.Close()
	p.SetState(gst.Playing)
	for start := time.Now(); ; time.Sleep(5 * time.Millisecond) {
		session, err := sdp.ReadFile(location)
		if err == nil {
			return session
		}
		if time.Since(start) > gsttest.Timeout {
			t.Fatal(err, p.Errors())
		}
	}
}

// count reads one component's field of a bin's payload-stats.
func count(t *testing.T, p *gsttest.Pipeline, bin, component, field string) int {
	t.Helper()
	stats := p.Element(bin).Get("payload-stats").(gst.Structure)
	own, _ := stats.Fields[component].(gst.Structure)
	n, ok := own.Fields[field].(gst.Uint64)
	if !ok {
		t.Fatalf("%s of %s is not in %v", field, component, stats)
	}
	return int(n)
}

// leaving lists the sources that say BYE in a datagram.
func leaving(data []byte) (sources []uint32) {
	for _, p := range rtpstream.ReadRTCP(data) {
		if bye, ok := p.(*rtcp.Goodbye); ok && isRTCP(data) {
			sources = append(sources, bye.Sources...)
		}
	}
	return sources
}

// checkSent checks that each packet fits the MTU, and that each source of media has said BYE.
func (r *relay) checkSent(t *testing.T, mtu int) {
	t.Helper()
	forward, _ := r.Seen()
	byes := map[uint32]bool{}
	for _, data := range forward {
		if len(data) > mtu {
			t.Fatalf("a packet has %d bytes", len(data))
		}
		for _, source := range leaving(data) {
			byes[source] = true
		}
	}
	for _, data := range forward {
		if isMedia := !isRTCP(data) && data[1]&127 < 112; isMedia && !byes[binary.BigEndian.Uint32(data[8:])] {
			t.Fatalf("the source of payload type %d said no BYE", data[1]&127)
		}
	}
}

func TestRetransmissionMendsALossyNetwork(t *testing.T) {
	path := testfiles.Sample(t, "v3c/pointcloud.v3c")
	for _, bundle := range []bool{false, true} {
		t.Run(fmt.Sprint("bundle=", bundle), func(t *testing.T) {
			// Beside one packet in twenty of every kind, each line loses its first. BYE
			// comes through, since nothing else would end the test.
			random, seen := rand.New(rand.NewPCG(1, 2)), map[uint8]bool{}
			network := &relay{nettest.Relay{Delay: 20 * time.Millisecond, Lose: func(data []byte) bool {
				if isRTCP(data) {
					return leaving(data) == nil && random.Float64() < 0.05
				}
				first := !seen[data[1]&127]
				seen[data[1]&127] = true
				return first || random.Float64() < 0.05
			}}}
			// The latency leaves room for a busy machine. Package v3csession tests the default.
			s := network.session(t, path, fmt.Sprintf("bundle=%t mtu=500", bundle), "latency=900")
			s.sender.Run()
			vt.Same(t, s.stream(t), vt.PointCloud(t))
			for _, component := range cloudPads {
				sent, got := count(t, s.sender, "sink", component, "packets"), count(t, s.Pipeline, "src", component, "packets")
				repeated, repaired := count(t, s.sender, "sink", component, "retransmitted-packets"), count(t, s.Pipeline, "src", component, "retransmitted-packets")
				if got != sent || repaired == 0 || repeated < repaired {
					t.Errorf("%s: %d of %d packets came, and %d of %d retransmissions were used", component, got, sent, repaired, repeated)
				}
			}
			if s.Stat("src", "lost-packets") != 0 || s.Warnings() != nil || s.sender.Warnings() != nil {
				t.Error(s.Element("src").Get("payload-stats"), s.Warnings(), s.sender.Warnings())
			}
			network.checkSent(t, 500)
			want := "(?i)m=video \\d+ RTP/AVPF 97 113\r\na=rtpmap:97 H265/90000\r\n(.*\n)*a=rtcp-fb:97 nack\r\na=rtpmap:113 rtx/90000\r\na=fmtp:113 apt=97\r\n"
			if text, _ := s.description.Marshal(); !regexp.MustCompile(want).Match(text) {
				t.Errorf("the SDP is:\n%s", text)
			}
		})
	}
}

func TestBothEndsCountALoss(t *testing.T) {
	// Twelve groups of eight frames, of which the second loses a packet of geometry.
	cloud, passed := slices.Repeat(vt.PointCloud(t), 4), 0
	network := &relay{nettest.Relay{Lose: func(data []byte) bool {
		const geometry, secondGroup = 98, 8 * 2
		if !isRTCP(data) && data[1]&127 == geometry {
			passed += int(data[1] >> 7)
			return data[1]>>7 == 1 && passed == secondGroup+6
		}
		return false
	}}}
	s := network.session(t, vt.File(t, vt.Write(4, cloud...)), "do-retransmission=false stats-interval=60000", "stats-interval=60000")
	s.sender.Run()
	vt.Same(t, s.stream(t), slices.Concat(cloud[:5], cloud[10:]))
	for _, component := range cloudPads {
		want := 0
		if component == "geometry_0" {
			want = 1
		}
		for bin, p := range map[string]*gsttest.Pipeline{"sink": s.sender, "src": s.Pipeline} {
			if lost, dropped := count(t, p, bin, component, "lost-packets"), count(t, p, bin, component, "dropped-groups"); lost != want || dropped != want {
				t.Errorf("%s has %d lost packets and %d dropped groups of %s", bin, lost, dropped, component)
			}
		}
	}
	media := 0
	forward, back := network.Seen()
	for _, data := range forward {
		if !isRTCP(data) {
			media++
		}
	}
	for bin, c := range map[string]struct {
		*gsttest.Pipeline
		packets int
	}{"sink": {s.sender, media}, "src": {s.Pipeline, media - 1}} {
		c.SetState(gst.Null) // The counts outlast the run.
		posted := slices.DeleteFunc(c.Posted(), func(message string) bool { return !strings.Contains(message, "payload-stats") })
		if c.Stat(bin, "packets") != c.packets || len(posted) != 1 || !strings.Contains(posted[0], fmt.Sprint("packets=(guint64)", c.packets)) {
			t.Errorf("%s counts %d packets of %d, and has posted %q", bin, c.Stat(bin, "packets"), c.packets, posted)
		}
	}
	// RFC 3550 section 6.4.2: a receiver report with one block, whose count is 1.
	if !slices.ContainsFunc(back, func(data []byte) bool {
		return data[0] == 0x81 && data[1] == 201 && binary.BigEndian.Uint32(data[12:])&0xffffff == 1
	}) {
		t.Errorf("none of %d receiver reports has the loss", len(back))
	}
}

func TestABundleTakesOnePort(t *testing.T) {
	network := &relay{}
	s := network.session(t, testfiles.Sample(t, "v3c/pointcloud.v3c"), "bundle=true framerate=100/1", "")
	s.sender.Run()
	vt.Same(t, s.stream(t), vt.PointCloud(t))
	for i := range s.description.Media {
		m := &s.description.Media[i]
		if s.description.GroupOf("BUNDLE", m) == nil || m.Port != s.description.Media[0].Port || m.Extension(sdp.MIDExtension).ID != 1 ||
			!slices.Contains(m.Attributes, sdp.Attribute{Key: "rtcp-mux"}) {
			t.Errorf("got %+v", m)
		}
	}
	forward, _ := network.Seen()
	for _, data := range forward {
		var p rtp.Packet
		if !isRTCP(data) && (p.Unmarshal(data) != nil || string(p.GetExtension(1)) != strconv.Itoa(int(p.PayloadType)%16+1)) {
			t.Fatalf("the packet %x lacks its MID", data[:20])
		}
	}
}

func TestTheDescriptionComesFromOnePlace(t *testing.T) {
	for properties, want := range map[string]string{
		"":                       "or sdp to its text",
		"sdp=v=0":                "the sdp property cannot be read",
		"sdp=v=0 sdp-location=x": "set only one",
	} {
		r := gsttest.New(t, "rtpv3csrc %s", properties)
		if r.SetState(gst.Playing) || !strings.Contains(strings.Join(r.Errors(), "\n"), want) {
			t.Errorf("got %q, want an error with %q", r.Errors(), want)
		}
	}
}

// The demuxer's thread adds the sockets while the bin is still changing its state.
// One that the bin started before it was set up would wait for data for ever.
func TestTheSenderAlwaysStarts(t *testing.T) {
	port := gsttest.FreePorts(t, 2*maxLines)
	for i := range 100 {
		location := filepath.Join(t.TempDir(), "s.sdp")
		describe(t, fmt.Sprintf("filesrc location=%s ! rtpv3csink port=%d sdp-location=%s do-retransmission=true bundle=%t",
			testfiles.Sample(t, "v3c/pointcloud.v3c"), port, location, i%2 == 0), location)
	}
}

func TestAStopWhileTheSenderStartsIsNoError(t *testing.T) {
	port, random := gsttest.FreePorts(t, 2*maxLines), rand.New(rand.NewPCG(3, 4))
	for i := range 300 {
		p := gsttest.New(t, "filesrc location=%s ! rtpv3csink port=%d do-retransmission=%t bundle=%t",
			testfiles.Sample(t, "v3c/pointcloud.v3c"), port, i&1 == 0, i&2 == 0)
		p.SetState(gst.Paused)
		time.Sleep(time.Duration(random.IntN(8000)) * time.Microsecond)
		p.SetState(gst.Ready)
		if errors := p.Errors(); errors != nil {
			t.Errorf("run %d: %q", i, errors)
		}
		p.Close()
	}
}

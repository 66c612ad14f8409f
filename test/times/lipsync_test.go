package times_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

const (
	soundCaps = "application/x-rtp,media=audio,clock-rate=8000,payload=97,encoding-name=L16,channels=1"
	soundSSRC = 9
	// block is the length of a packet of sound.
	block = 100 * ms
)

func soundTimestamp(at time.Duration) uint32 { return uint32(at / (time.Second / 8000)) }

func senderReport(t *testing.T, ssrc, timestamp uint32, at time.Duration) []byte {
	report := &rtcp.SenderReport{SSRC: ssrc, RTPTime: timestamp, NTPTime: uint64(at/time.Second+1e9)<<32 | uint64(at%time.Second<<32/time.Second)}
	data, err := rtcp.Marshal([]rtcp.Packet{report, rtcp.NewCNAMESourceDescription(ssrc, "sender")})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// input is a buffer for one of rtpbin's pads.
type input struct {
	pad string
	gsttest.Buffer
}

func arrives(pad string, data []byte, at time.Duration) input {
	return input{pad, gsttest.Buffer{Data: data, Timing: gst.Timing{PTS: at, DTS: at}}}
}

// programme gives the stream and its sound in order of arrival, with sender reports for each every few seconds.
// The sound comes so long after its capture, or not at all if that is NoTime.
func (s *sender) programme(t *testing.T, random *rand.Rand, packets []packet, soundLate time.Duration) (inputs []input) {
	for _, b := range s.arriving(t, packets) {
		inputs = append(inputs, input{"recv_rtp_sink_0", b})
	}
	first, end := s.pictures[0], s.pictures[len(s.pictures)-1].arrival
	interval := func() time.Duration { return 2*time.Second + time.Duration(random.IntN(3000))*ms }
	for at := s.start + interval(); at < end; at += interval() {
		inputs = append(inputs, arrives("recv_rtcp_sink_0", senderReport(t, 1, timestampOf(at-first.captured+first.stamp), at), at))
	}
	for i := 0; soundLate != gst.NoTime && s.start+time.Duration(i)*block < end; i++ {
		at := s.start + time.Duration(i)*block
		header := rtp.Header{PayloadType: 97, SequenceNumber: uint16(i), Timestamp: soundTimestamp(at), SSRC: soundSSRC}
		inputs = append(inputs, arrives("recv_rtp_sink_1", gsttest.Buffers(t, &rtp.Packet{Header: header, Payload: make([]byte, 1600)})[0].Data, at+soundLate))
	}
	for at := s.start + interval(); soundLate != gst.NoTime && at < end; at += interval() {
		inputs = append(inputs, arrives("recv_rtcp_sink_1", senderReport(t, soundSSRC, soundTimestamp(at), at), at))
	}
	slices.SortStableFunc(inputs, func(a, b input) int { return cmp.Compare(a.DTS, b.DTS) })
	return inputs
}

// heard is a frame, and how long after its capture the sound was played when the frame came.
type heard struct {
	frame
	soundDelay time.Duration
}

// play feeds an rtpbin. It also gives the time by which both streams have had a sender report.
func (s *sender) play(t *testing.T, random *rand.Rand, properties string, soundLate time.Duration) (out []heard, reported time.Duration) {
	element, caps, packets := s.route(t)
	p := gsttest.New(t, "rtpbin name=r %s funnel name=f r. ! %s name=d ! f. r. ! rtpL16depay ! f.", properties, element).WithoutClock()
	defer p.Close()
	var mu sync.Mutex
	var blocks []time.Duration
	p.OnOutput = func(in gst.Input) {
		mu.Lock()
		defer mu.Unlock()
		if strings.HasPrefix(p.Caps().Name, "audio") {
			blocks = append(blocks, in.Timing().PTS-s.start-time.Duration(len(blocks))*block)
		} else {
			out = append(out, heard{frame: s.frameOf(in)})
		}
	}
	p.SetState(gst.Playing)
	feeds, sent := map[string]gsttest.Feed{}, map[string]int{}
	for _, pad := range [][2]string{
		{"recv_rtp_sink_0", caps}, {"recv_rtcp_sink_0", "application/x-rtcp"}, {"recv_rtp_sink_1", soundCaps}, {"recv_rtcp_sink_1", "application/x-rtcp"},
	} {
		feeds[pad[0]] = p.Feed("r", pad[0], pad[1])
	}

	// The jitter buffers push from threads of their own, so a report waits for the packets before it.
	// A packet is counted before its frame is out, so the frames get the sound's delay by their arrival, at the end.
	var untils, delays []time.Duration
	passed := func(pad string) int {
		if pad == "recv_rtp_sink_0" {
			return p.Stat("d", "packets")
		}
		mu.Lock()
		defer mu.Unlock()
		return len(blocks)
	}
	catchUp := func(now time.Duration) {
		for _, pad := range []string{"recv_rtp_sink_0", "recv_rtp_sink_1"} {
			gsttest.Await(t, "the packets to pass", func() bool { return passed(pad) == sent[pad] })
		}
		mu.Lock()
		defer mu.Unlock()
		if len(blocks) > 0 {
			untils, delays = append(untils, now), append(delays, blocks[len(blocks)-1])
		}
	}
	for _, in := range s.programme(t, random, packets, soundLate) {
		if sent[in.pad]++; !strings.Contains(in.pad, "rtcp") {
			// A source's second packet ends its probation, and rtpbin adds its pad. If two threads do so at once,
			// both can make the same delayed link of gst_parse_launch, and disconnect its handler twice.
			if feeds[in.pad].Push(in.Buffer); sent[in.pad] == 2 {
				gsttest.Await(t, "the stream to be linked", func() bool { return passed(in.pad) > 0 })
			}
			continue
		}
		catchUp(in.DTS)
		if feeds[in.pad].Push(in.Buffer); sent[in.pad] == 1 {
			reported = in.DTS
		}
	}
	catchUp(math.MaxInt64)
	mu.Lock()
	defer mu.Unlock()
	for i, f := range out {
		if n, _ := slices.BinarySearch(untils, f.arrival); n < len(delays) {
			out[i].soundDelay = delays[n]
		}
	}
	return out, reported
}

// settled gives the capture up to which the pictures that had left by some time stand in the way of lip sync: that of the newest
// of them, or a later one that is due before that one's PTS. TestAPictureThatHasLeftCannotFollowAReport shows why.
func settled(out []heard, at, soundDelay time.Duration) (captured time.Duration) {
	for _, gone := range out {
		if gone.arrival <= at {
			captured = max(captured, gone.captured, gone.PTS-soundDelay)
		}
	}
	return captured
}

func TestPicturesAreInStepWithTheSoundOnceBothHaveHadAReport(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		settings.start = 5 * time.Second
		s := settings.send(random, 40*time.Second)
		// A camera's picture leaves after its capture. A file's can leave before its time.
		camera := pick(random, false, true)
		if camera {
			s.from(0, func(p *picture) { p.captured -= time.Duration(s.group) * s.period })
		}
		properties := pick(random, "", "", "", "latency=2000", "buffer-mode=synced", "buffer-mode=none")
		soundLate := pick(random, -700*ms, 0, 100*ms, 400*ms)
		if camera {
			soundLate = max(soundLate, 0) // rtpbin moves no stream by over 3 s
		}
		out, reported := s.play(t, random, properties, soundLate)
		bound := settled(out, reported, out[len(out)-1].soundDelay)
		if strings.HasPrefix(properties, "buffer-mode") { // where pictures may have to catch up, at eight times the speed
			bound += (bound - settled(out, reported, time.Hour)) / 7
		}
		for _, f := range out {
			if f.arrival > reported && f.captured+f.soundDelay > reported+time.Second && f.captured > bound {
				what := fmt.Sprintf("with %q, sound %v late and reports by %v, the delay at %v", properties, soundLate, reported, f.arrival)
				near(t, what, f.PTS-f.captured, f.soundDelay, 40*ms)
				near(t, what+" of the sound", f.soundDelay, out[len(out)-1].soundDelay, 40*ms)
			}
		}
	})
}

func TestReportsDoNotMoveAStreamThatIsAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s := settings{group: 16, leading: true, thinned: 1, period: 40 * ms, start: time.Minute}.send(random, 30*time.Second)
	for _, properties := range []string{"", "buffer-mode=synced"} {
		out, _ := s.play(t, random, properties, gst.NoTime)
		for _, f := range out {
			near(t, "the delay", f.PTS-f.captured, out[0].PTS-out[0].captured, tick)
		}
	}
}

func TestAnApplicationCanMoveAReorderedStream(t *testing.T) {
	s := settings{group: 16, thinned: 1, period: 40 * ms, start: time.Minute}.send(rand.New(rand.NewPCG(1, 2)), 8*time.Second)
	element, caps, packets := s.route(t)
	p := gsttest.New(t, "rtpjitterbuffer name=j ! %s name=d", element).WithoutClock().Start(caps)
	in := s.arriving(t, packets)
	p.Push(in[:100]...)
	gsttest.Await(t, "the packets to pass", func() bool { return p.Stat("d", "packets") == 100 })
	p.SetProperty("j", "ts-offset", "300000000")
	out := p.Push(in[100:]...).Finish()
	last := len(out) - 1
	near(t, "the delay", out[last].PTS-s.pictures[last].stamp, out[0].PTS+300*ms, tick)
}

func TestTimesFromAMediaClockAreKept(t *testing.T) {
	s := settings{group: 16, leading: true, thinned: 16, period: 40 * ms, start: time.Minute}.send(rand.New(rand.NewPCG(1, 2)), time.Second)
	element, caps, packets := s.route(t)
	out := s.through(t, "rtpjitterbuffer rfc7273-sync=true ! "+element, caps+",a-mediaclk=(string)\"direct=0\"", packets)
	near(t, "the first PTS", out[0].PTS, time.Minute, 0)
}

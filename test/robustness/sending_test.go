package robustness

import (
	"net"
	"slices"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

const ms = time.Millisecond

// picture makes a key frame of nearly so many full packets.
func (f *format) picture(packets int, pts, dts time.Duration) gsttest.Buffer {
	return gsttest.Buffer{Data: f.sized(1380*packets - 200), Timing: gst.Timing{PTS: pts, DTS: dts}, Duration: 40 * ms}
}

func TestALargePictureLeavesInBurstsUnderOneTimestamp(t *testing.T) {
	const none = gst.NoTime
	for name, c := range map[string]struct {
		rate     float64 // of a segment from 1 s to 9 s
		pts, dts time.Duration
		want     []time.Duration // the DTS of each 32 packets
	}{
		"with a DTS":         {1, 3000 * ms, 2000 * ms, []time.Duration{2000 * ms, 2004 * ms, 2008 * ms}},
		"without a DTS":      {1, 3000 * ms, none, []time.Duration{none, 3004 * ms, 3008 * ms}},
		"before the segment": {1, 1000 * ms, 900 * ms, []time.Duration{900 * ms, 1004 * ms, 1008 * ms}},
		"at twice the rate":  {2, 3000 * ms, 2000 * ms, []time.Duration{2000 * ms, 2008 * ms, 2016 * ms}},
		"in reverse":         {-1, 3000 * ms, 2000 * ms, []time.Duration{2000 * ms, 1996 * ms, 1992 * ms}},
		"without any time":   {1, none, none, []time.Duration{none, none, none}},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, func(t *testing.T, f *format) {
				send := func(packets int) []gsttest.Buffer {
					p := gsttest.New(t, "%s timestamp-offset=0", f.pay).Start(f.caps)
					p.Push(f.picture(96, time.Hour, time.Hour)).Finish() // to be forgotten
					p.Flush()
					p.In.PushEvent(gsttest.NewRange(time.Second, 9*time.Second, c.rate))
					return p.Push(f.picture(packets, c.pts, c.dts)).Finish()
				}
				small, large := send(32), send(96)
				if len(small) != 32 || len(large) != 96 || small[31].DTS != c.dts {
					t.Fatalf("%d and %d packets; the small picture's last has %v", len(small), len(large), small[len(small)-1].Timing)
				}
				timestamp := gsttest.Packets(t, small)[0].Timestamp
				for i, packet := range gsttest.Packets(t, large) {
					if large[i].Timing != (gst.Timing{PTS: c.pts, DTS: c.want[i/32]}) || packet.Timestamp != timestamp || packet.Marker != (i == 95) {
						t.Fatalf("packet %d has %v, and %v", i, large[i].Timing, packet.Header)
					}
				}
			})
		})
	}
}

func TestBurstsStayApartWhenTheSinkDoesNotWait(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		p := gsttest.New(t, "%s ! fakesink sync=false async=false", f.pay).Start(f.caps)
		picture := f.picture(224, 0, 0)
		p.Push(f.picture(1, 0, 0))
		start := time.Now()
		p.Push(picture)
		if took := time.Since(start); took < 6*2*ms {
			t.Errorf("seven bursts left in %v", took)
		}
	})
}

func TestADepayloaderInTheSamePipelineGetsUnpacedTimes(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		p := gsttest.New(t, "%s ! tee name=t ! %s ! fakesink async=false t. ! identity", f.pay, f.depay).Start(f.caps)
		out := p.Push(f.picture(96, 0, 0)).Take()
		if len(out) != 96 || slices.ContainsFunc(out, func(b gsttest.Buffer) bool { return b.DTS != 0 }) {
			t.Errorf("not all of %d packets have the picture's DTS", len(out))
		}
	})
}

func TestASinkClipsNoPacketToTheSegment(t *testing.T) {
	for name, rate := range map[string]float64{"forwards": 1, "in reverse": -1} {
		t.Run(name, func(t *testing.T) {
			each(t, func(t *testing.T, f *format) {
				socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
				must(t, err)
				defer socket.Close() //nolint:errcheck // It is only read.
				p := gsttest.New(t, "%s ! udpsink host=127.0.0.1 port=%d sync=false", f.pay, socket.LocalAddr().(*net.UDPAddr).Port).Start(f.caps)
				p.In.PushEvent(gsttest.NewRange(time.Second, 2*time.Second, rate))
				times := []time.Duration{0, 1000 * ms, 2000 * ms, 2500 * ms, 1900 * ms}
				for _, pts := range times {
					p.Push(f.picture(2, pts, gst.NoTime))
				}
				p.Finish()
				must(t, socket.SetReadDeadline(time.Now().Add(5*time.Second)))
				for i := range 2 * len(times) {
					if _, err := socket.Read(make([]byte, 1500)); err != nil {
						t.Fatalf("%d packets came: %v", i, err)
					}
				}
			})
		})
	}
}

// With HDR metadata, the colour-space extension has 28 bytes. It goes in the last packet of a key frame.
func TestALongHeaderExtensionFitsTheMTU(t *testing.T) {
	const (
		colourSpace = "application/x-rtp,extmap-3=(string)http://www.webrtc.org/experiments/rtp-hdrext/color-space"
		hdr         = ",colorimetry=bt2100-pq,content-light-level=(string)1000:400," +
			"mastering-display-info=(string)35400:14600:8500:39850:6550:2300:15635:16450:10000000:1"
	)
	each(t, func(t *testing.T, f *format) {
		p := gsttest.New(t, "%s mtu=100 ! %s", f.pay, colourSpace).Start(f.caps + hdr)
		for size := 1000; size < 1100; size++ {
			p.Push(gsttest.Buffer{Data: f.sized(size), Timing: gst.Timing{PTS: time.Duration(size) * 40 * ms, DTS: gst.NoTime}})
		}
		out := p.Finish()
		longest := 0
		for i, packet := range gsttest.Packets(t, out) {
			longest = max(longest, len(packet.GetExtension(3)))
			if len(out[i].Data) > 100 {
				t.Fatalf("packet %d has %d bytes", i, len(out[i].Data))
			}
		}
		if longest != 28 {
			t.Errorf("the extension has %d bytes", longest)
		}
	})
}

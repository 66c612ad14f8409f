package rtpv3csrc_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	vt "gortp/test/kit/volumetest"
)

func TestOtherSenders(t *testing.T) {
	cloud := vt.PointCloud(t)
	for name, c := range map[string]struct {
		bundle, offsets bool
		play            func(*peer)
		want            []vt.Unit
	}{
		"reports first":           {false, true, func(p *peer) { p.report(); p.send(nil); p.bye() }, cloud},
		"reports last":            {false, true, func(p *peer) { p.send(nil); p.report(); p.bye() }, cloud},
		"no reports, one offset":  {false, false, func(p *peer) { p.send(nil); p.bye() }, cloud},
		"reports with NTP time 0": {false, false, func(p *peer) { p.noWallclock = true; p.report(); p.send(nil); p.bye() }, cloud},
		"bundle":                  {true, true, func(p *peer) { p.report(); p.send(nil); p.bye() }, cloud},
		"BYE before the tail": {false, true, func(p *peer) {
			p.report()
			p.send(func(p packet) bool { return p.frame() < 22 })
			p.bye()
			p.send(func(p packet) bool { return p.frame() >= 22 })
		}, cloud},
		"joined in mid-stream": {false, true, func(p *peer) {
			p.send(func(p packet) bool { return p.frame() >= 2+p.line })
			p.report()
			p.bye()
		}, cloud[5:]},
		"a component lost": {false, true, func(p *peer) {
			p.report()
			p.send(func(p packet) bool { return p.line != 1 || p.frame()/8 != 1 })
			p.bye()
		}, slices.Concat(cloud[:5], cloud[10:])},
		"a packet lost": {false, true, func(p *peer) {
			lost := p.packets[slices.IndexFunc(p.packets, func(p packet) bool { return p.line == 2 && p.frame() == 8 })+6]
			p.report()
			p.send(func(p packet) bool { return p != lost })
			p.bye()
		}, slices.Concat(cloud[:5], cloud[10:])},
		"duplicates, reordering and junk": {false, true, func(p *peer) {
			for i := 0; i+5 < len(p.packets); i += 7 {
				p.packets[i], p.packets[i+5] = p.packets[i+5], p.packets[i]
			}
			p.packets = slices.Insert(p.packets, 200, p.packets[190:200]...)
			for _, junk := range []string{"", "\x80", "text", "\x80\x60\x00", "\x9f\xcb\xff\xff", "\x9f\xcb\x00\x00"} {
				p.write(0, 0, []byte(junk))
				p.write(0, 1, []byte(junk))
			}
			p.report()
			p.send(nil)
			p.bye()
		}, cloud},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPeer(t, cloud, cloudPads...)
			p.bundle, p.offsets = c.bundle, c.offsets
			r := listen(t, vt.File(t, []byte(p.describe(cloud[0].Parts[0]))))
			c.play(p)
			vt.Same(t, r.stream(t), c.want)
			warnings := strings.Join(r.Warnings(), "\n")
			if strings.Contains(warnings, "Dropped the group") != (len(c.want) < len(cloud)) {
				t.Errorf("the warnings are %q", warnings)
			}
		})
	}
}

func TestPayloadTypesThatLookLikeRTCPAreReceived(t *testing.T) {
	cloud := vt.PointCloud(t)
	p := newPeer(t, cloud, cloudPads...)
	for _, packet := range p.packets {
		packet.PayloadType = 80
	}
	description := strings.NewReplacer("97 96", "97 80", "rtpmap:96", "rtpmap:80").Replace(p.describe(cloud[0].Parts[0]))
	r := listen(t, vt.File(t, []byte(description)))
	p.report()
	p.send(nil)
	p.bye()
	vt.Same(t, r.stream(t), cloud)
}

func TestARestartedSenderIsFollowed(t *testing.T) {
	cloud := vt.PointCloud(t)
	p := newPeer(t, cloud, cloudPads...)
	r := listen(t, vt.File(t, []byte(p.describe(cloud[0].Parts[0]))))
	ssrcs := []uint32{100, 200, 100, 100} // a new one, one that returns, and one that stays
	for run, ssrc := range ssrcs {
		if run > 0 {
			r.await(t, 3*run-1)
			time.Sleep(1500 * time.Millisecond) // the silence after which another source may take over
		}
		p.ssrc, p.offsets, p.run = ssrc, run > 0, run
		p.report()
		p.send(nil)
	}
	p.bye()
	vt.Same(t, r.stream(t), slices.Repeat(cloud, len(ssrcs)))
	r.checkChildren(t, p.lines)
}

func TestStrangersCostNothing(t *testing.T) {
	cloud := vt.PointCloud(t)
	p := newPeer(t, cloud, cloudPads...)
	r := listen(t, vt.File(t, []byte(p.describe(cloud[0].Parts[0]))))
	p.report()
	stranger := *p
	for frame := range 24 {
		p.send(func(p packet) bool { return p.frame() == frame })
		if frame >= 16 {
			continue
		}
		stranger.ssrc += 4
		stranger.report()
		stranger.send(func(p packet) bool { return p.frame() == frame && p.Marker })
		stranger.bye()
	}
	r.await(t, 2) // A BYE that overtook a stranger's packet would hand it the line.
	p.bye()
	vt.Same(t, r.stream(t), cloud)
	r.checkChildren(t, p.lines)
}

func TestPackedVideoWithItsAtlasOutOfBand(t *testing.T) {
	units := vt.Built(t)["packed-static"]
	p := newPeer(t, units, "packed_0")
	r := listen(t, vt.File(t, fmt.Appendf(nil, "c=IN IP4 127.0.0.1\nm=video %d RTP/AVP 96\na=rtpmap:96 H265/90000\n"+
		"a=v3cfmtp:sprop-v3c-unit-header=KAAAAA==;\n sprop-v3c-parameter-set=%s;\n sprop-v3c-atlas-data=%s;\n sprop-v3c-common-atlas-data=%s\n",
		p.port, encode(units[0].Parts...), encode(units[2].Parts...), encode(units[1].Parts...))))
	p.report()
	p.send(nil)
	p.bye()
	var want []vt.Unit
	for _, video := range units[3:] {
		want = append(append(want, units[:3]...), video)
	}
	vt.Same(t, r.stream(t), want)
}

func TestBadDescriptionsAreNamed(t *testing.T) {
	p := &peer{port: gsttest.FreePorts(t, 8)}
	good := p.describe(vt.PointCloud(t)[0].Parts[0])
	for want, text := range map[string]string{
		"no V3C media lines":           "v=0\nc=IN IP4 127.0.0.1\nm=video 5004 RTP/AVP 96\na=rtpmap:96 H265/90000\n",
		"no sprop-v3c-parameter-set":   strings.Replace(good, "sprop-v3c-parameter-set", "x", 1),
		"which component":              strings.Replace(good, "sprop-v3c-unit-header=EAAAAA==", "", 1),
		"does not declare":             strings.Replace(good, "EAAAAA==", "EAIAAA==", 1),
		"second line for geometry_0":   strings.Replace(good, "EAAAAA==", "GAAAAA==", 1),
		"no format for occupancy_0":    strings.NewReplacer("H265", "VP9", "H264", "VP8").Replace(good),
		"no atlas":                     strings.Replace(good, "1 2 3 4", "1 2 3", 1),
		"is RTP/SAVP, and SRTP":        strings.Replace(good, "RTP/AVP", "RTP/SAVP", 1),
		"is UDP/TLS/RTP/SAVPF":         strings.Replace(good, "RTP/AVP", "UDP/TLS/RTP/SAVPF", 1),
		"is TCP/RTP/AVP, and only UDP": strings.Replace(good, "RTP/AVP", "TCP/RTP/AVP", 1),
		"cannot be read":               "\x00\x00\x00\x01",
	} {
		r := gsttest.New(t, "rtpv3csrc sdp-location=%s", vt.File(t, []byte(text)))
		if r.SetState(gst.Playing) || !strings.Contains(strings.Join(r.Errors(), "\n"), want) {
			t.Errorf("got %q, want an error with %q", r.Errors(), want)
		}
	}
}

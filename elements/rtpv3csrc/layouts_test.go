package rtpv3csrc_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// describeLines describes a peer's lines, each given as its encoding, its unit header
// and what else it says.
func (p *peer) describeLines(set []byte, lines ...string) string {
	text := "c=IN IP4 127.0.0.1\na=v3cfmtp:sprop-v3c-parameter-set=" + encode(set) + "\n"
	for i, line := range lines {
		words := strings.SplitN(line+" ", " ", 3)
		text += fmt.Sprintf("m=application %d RTP/AVP 96\na=rtpmap:96 %s/90000\na=v3cfmtp:sprop-v3c-unit-header=%s\n%s\n", p.port+p.step*i, words[0], words[1], words[2])
	}
	return text
}

func TestAnAtlasInTileStreamsIsPutTogether(t *testing.T) {
	units := vt.Built(t)["tiles"]
	for name, c := range map[string]struct {
		wanted func(packet) bool
		want   []vt.Unit
	}{
		"whole":                  {nil, units},
		"one line loses a frame": {func(p packet) bool { return p.line != 1 || p.frame() != 10 }, slices.Concat(units[:4], units[8:])},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPeer(t, units, "atlas_0 rtpv3cpay tile-ids=2,300", "atlas_0 rtpv3cpay tile-ids=5,9", "geometry_0", "attribute_0")
			r := listen(t, vt.File(t, []byte(p.describeLines(units[0].Parts[0],
				"v3c CAAAAA== a=fmtp:96 sprop-v3c-tile-id=2,300", "v3c CAAAAA== a=fmtp:96 sprop-v3c-tile-id=5,9", "H265 GAAAAA==", "H265 IAAAAA=="))))
			p.report()
			p.send(c.wanted)
			p.bye()
			vt.Same(t, r.stream(t), c.want)
		})
	}
}

// uvgV3CRTP sends no RTCP, and one payload type for all video.
func TestLayoutsWithoutRTCP(t *testing.T) {
	cloud := vt.PointCloud(t)
	for name, step := range map[string]int{"one port": 0, "adjacent ports": 1} {
		t.Run(name, func(t *testing.T) {
			p := newPeer(t, cloud, cloudPads...)
			p.step = step
			r := listen(t, vt.File(t, []byte(p.describeLines(cloud[0].Parts[0],
				"H265 EAAAAA== a=ssrc:100 cname:x", "H265 GAAAAA== a=ssrc:101 cname:x", "H265 IAAAAA== a=ssrc:102 cname:x", "v3c CAAAAA== a=ssrc:103 cname:x"))))
			p.send(nil)
			r.endAfter(len(p.packets))
			vt.Same(t, r.stream(t), cloud)
		})
	}
}

func TestInterleavedVVCIsPutInOrder(t *testing.T) {
	units := vt.Built(t)["h266"]
	for _, attribute := range []string{"a=fmtp:96 ", "a=v3cfmtp:"} {
		p := newPeer(t, units, "atlas_0", "geometry_0 rtpvvcpay max-don-diff=5")
		r := listen(t, vt.File(t, []byte(p.describeLines(units[0].Parts[0], "v3c CAAAAA==", "H266 GAAAAA== "+attribute+"sprop-max-don-diff=5"))))
		p.report()
		p.send(nil)
		p.bye()
		vt.Same(t, r.stream(t), units)
	}
}

func TestUVGV3CRTPCapturesAreReceived(t *testing.T) {
	cloud := vt.PointCloud(t)
	for name, step := range map[string]int{"one_port": 0, "adjacent_ports": 1} {
		t.Run(name, func(t *testing.T) {
			capture := testfiles.Read(t, testfiles.Corpus(t, "rtp/uvgv3crtp_"+name+".pcap"))
			p := &peer{t: t, port: gsttest.FreePorts(t, 4), step: step}
			text := p.describeLines(cloud[0].Parts[0],
				"v3c CAAAAA== a=ssrc:2 cname:x", "H265 EAAAAA== a=ssrc:3 cname:x", "H265 GAAAAA== a=ssrc:4 cname:x", "H265 IAAAAA== a=ssrc:5 cname:x")
			text = strings.Replace(text, "96\na=rtpmap:96", "109\na=rtpmap:109", 1)
			r := listen(t, vt.File(t, []byte(strings.ReplaceAll(text, "96\na=rtpmap:96", "107\na=rtpmap:107"))))
			const fileHeader, recordHeader, portAt, payloadAt, firstPort = 24, 16, 36, 42, 8890
			packets := 0
			for records := capture[fileHeader:]; len(records) > 0; time.Sleep(200 * time.Microsecond) {
				frame := records[recordHeader:][:binary.LittleEndian.Uint32(records[8:])]
				records = records[recordHeader+len(frame):]
				p.write(int(binary.BigEndian.Uint16(frame[portAt:]))-firstPort, 0, frame[payloadAt:])
				if frame[payloadAt+1]&127 != 0 { // not the parameter set, which has no line
					packets++
				}
			}
			r.endAfter(packets)
			vt.Same(t, r.stream(t), cloud)
		})
	}
}

// endAfter ends a session that has no BYE, once so many packets are through.
func (r *receiver) endAfter(packets int) {
	for start := time.Now(); r.Stat("src", "packets") < packets && time.Since(start) < 20*time.Second; {
		time.Sleep(10 * time.Millisecond)
	}
	r.SendEvent(gst.NewEOS())
}

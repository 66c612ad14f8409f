package capture_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"

	"gortp/capture"
	"gortp/payload/formats"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vp9"
	"gortp/sdp"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

func formatOf(t *testing.T, packets []*rtp.Packet, lines ...string) capture.Format {
	t.Helper()
	session := ct.Session(t, append(lines, "m=audio 9 RTP/AVP 8")...)
	return scan(t, ct.Capture(packets...), session, nil)[0].Format
}

// The middle of a stream has neither a key frame nor parameter sets.
func TestNALFormatsFromAnyPartOfAStream(t *testing.T) {
	streams := map[*formats.Format][]ct.Stream{
		formats.VVC: {ct.Sample(t, "vvc/randomaccess.266"), ct.Sample(t, "vvc/paramsets-once.266"), ct.Sample(t, "vvc/slices.266")},
		formats.EVC: {ct.Sample(t, "evc/baseline.evc"), ct.Sample(t, "evc/tiles.evc")},
		formats.V3C: {ct.Atlas()},
	}
	for codec, streams := range streams {
		for i, s := range streams {
			for _, don := range []int{0, 5} {
				for _, mode := range []nal.Aggregation{nal.AggregateNone, nal.AggregateMax} {
					packets := s.Packets(t, func(p *nal.Packetizer) { p.MaxDONDiff, p.Aggregation, p.MaxPayload = don, mode, 400 })
					for _, part := range [][]*rtp.Packet{packets, packets[len(packets)*3/4:]} {
						if f := formatOf(t, part); f.Codec != codec || (f.MaxDONDiff > 0) != (don > 0) || f.TileIDs != 0 {
							t.Errorf("%d packets of %s stream %d, with max-don-diff %d and mode %d: %+v", len(part), codec.Name, i, don, mode, f)
						}
					}
				}
			}
		}
	}
}

func TestVP9FromAnyPartOfAStream(t *testing.T) {
	for _, name := range []string{"plain", "altref", "l3t3"} {
		for _, ids := range []vp9.PictureIDMode{0, 1, 2} {
			packets := ct.VP9(t, &vp9.Packetizer{PictureIDMode: ids}, vp9test.Sample(t, name))
			for _, part := range [][]*rtp.Packet{packets, packets[len(packets)*3/4:]} {
				if f := formatOf(t, part); f.Codec != formats.VP9 {
					t.Errorf("%d packets of %s, with picture ID mode %d: %+v", len(part), name, ids, f)
				}
			}
		}
	}
}

func TestTileIDsAreFound(t *testing.T) {
	for _, don := range []int{0, 3} {
		f := formatOf(t, ct.Atlas().Packets(t, func(p *nal.Packetizer) { p.TileIDs, p.MaxDONDiff = true, don }))
		if f.Codec != formats.V3C || f.TileIDs != v3c.TileIDPerPacket || (f.MaxDONDiff > 0) != (don > 0) {
			t.Errorf("with max-don-diff %d: %+v", don, f)
		}
	}
}

// foreign sends frames with one of Pion's payloaders.
func foreign(payloader rtp.Payloader, frames ...[]byte) (packets []*rtp.Packet) {
	p := rtp.NewPacketizer(300, 96, 1, payloader, rtp.NewFixedSequencer(1), 90000)
	for _, frame := range frames {
		packets = append(packets, p.Packetize(frame, ct.FrameTicks)...)
	}
	return packets
}

// noise gives frames of random bytes after a prefix.
func noise(size int, prefix ...byte) (frames [][]byte) {
	random := rand.NewChaCha8([32]byte{1})
	for range 60 {
		frame := make([]byte, size)
		_, _ = random.Read(frame)
		frames = append(frames, append(slices.Clone(prefix), frame...))
	}
	return frames
}

func encrypted(packets []*rtp.Packet) []*rtp.Packet {
	random := rand.NewChaCha8([32]byte{2})
	for _, p := range packets {
		_, _ = random.Read(p.Payload)
	}
	return packets
}

func units(t *testing.T, name string) (list [][]byte) {
	for unit := range bytes.SplitSeq(testfiles.Read(t, testfiles.Sample(t, name)), []byte{0, 0, 0, 1}) {
		list = append(list, append([]byte{0, 0, 0, 1}, unit...))
	}
	return list[1:]
}

func TestReasonsForUnknownFormats(t *testing.T) {
	vvc := func() []*rtp.Packet { return ct.Sample(t, "vvc/lowdelay.266").Packets(t) }
	audio := func(payloadType uint8, frames [][]byte) []*rtp.Packet {
		packets := foreign(&codecs.OpusPayloader{}, frames...)
		for _, p := range packets {
			p.Marker, p.PayloadType = false, payloadType
		}
		return packets
	}
	resent := vvc()
	for _, p := range resent {
		p.Payload = append([]byte{byte(p.SequenceNumber >> 8), byte(p.SequenceNumber)}, p.Payload...)
	}
	for reason, cases := range map[string][][]*rtp.Packet{
		"like H.264":            {foreign(&codecs.H264Payloader{}, units(t, "v3c/reordered.264")...)},
		"like H.265":            {foreign(&codecs.H265Payloader{}, units(t, "v3c/reordered.265")...)},
		"H.265 or a V3C atlas":  {audio(96, noise(80, 0x02, 0x01))},
		"like VP8":              {foreign(&codecs.VP8Payloader{}, noise(900)...), foreign(&codecs.VP8Payloader{EnablePictureID: true}, noise(900)...)},
		"like AV1":              {foreign(&codecs.AV1Payloader{}, noise(900, 0x30)...)},
		"SRTP":                  {encrypted(vvc()), encrypted(vvc()[:12])},
		"retransmissions":       {resent, ct.Retransmissions(slices.Repeat(vvc()[4:5], 20)...)},
		"probably audio":        {audio(111, noise(80, 0x78)), audio(111, noise(80, 0xfc)), audio(111, noise(40, 0x08)), audio(111, noise(40, 0x48))},
		"stands for PCMA audio": {audio(8, noise(160))},
	} {
		for i, packets := range cases {
			if f := formatOf(t, packets); f.Codec != nil || !strings.Contains(f.Reason, reason) {
				t.Errorf("case %d of %q: %+v", i, reason, f)
			}
		}
	}
}

func TestFormatsFromTheSDP(t *testing.T) {
	vvc := func() []*rtp.Packet { return ct.Sample(t, "vvc/lowdelay.266").Packets(t) }
	ambiguous := foreign(&codecs.OpusPayloader{}, noise(80, 0x02, 0x01)...)
	interleaved := ct.Sample(t, "vvc/lowdelay.266").Packets(t, func(p *nal.Packetizer) { p.MaxDONDiff = 4 })
	for name, test := range map[string]struct {
		packets        []*rtp.Packet
		line, encoding string
		codec          *formats.Format
		says           string
	}{
		"it settles a doubt":       {ambiguous, "5004 RTP/AVP", "v3c", formats.V3C, ""},
		"also behind a NAT":        {ambiguous, "6000 RTP/AVP", "v3c", formats.V3C, ""},
		"another codec":            {ambiguous, "5004 RTP/AVP", "H265", nil, `says "H265"`},
		"another stream's line":    {vvc(), "6000 RTP/AVP", "VP9", formats.VVC, ""},
		"the wrong codec":          {vvc(), "5004 RTP/AVP", "VP9", formats.VP9, "look like VVC"},
		"undeclared interleaving":  {interleaved, "5004 RTP/AVP", "H266", formats.VVC, "sprop-max-don-diff"},
		"SRTP":                     {encrypted(vvc())[:4], "5004 RTP/SAVP", "H266", nil, "over SRTP"},
		"SRTP that was decrypted":  {vvc(), "5004 RTP/SAVP", "H266", formats.VVC, ""},
		"SRTP that it leaves open": {encrypted(vvc()), "5004 RTP/AVP", "H266", nil, "encrypted"},
	} {
		f := formatOf(t, test.packets, "m=video "+test.line+" 96", "a=rtpmap:96 "+test.encoding+"/90000")
		if says := f.Reason + f.Conflict; f.Codec != test.codec || !strings.Contains(says, test.says) || test.says == "" && says != "" {
			t.Errorf("%s: %+v", name, f)
		}
	}
}

func TestBundledLinesAreToldApartBySSRC(t *testing.T) {
	f := formatOf(t, foreign(&codecs.OpusPayloader{}, noise(80, 0x02, 0x01)...),
		"m=video 5004 RTP/AVP 96", "a=rtpmap:96 H265/90000", "a=ssrc:11 cname:x",
		"m=application 5004 RTP/AVP 96", "a=rtpmap:96 v3c/90000", "a=ssrc:1 cname:x")
	if f.Codec != formats.V3C {
		t.Errorf("got %+v", f)
	}
}

func TestFormatsInRED(t *testing.T) {
	vp9Packets := ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "plain"))
	for codec, packets := range map[*formats.Format][]*rtp.Packet{
		formats.VP9: vp9Packets, formats.VVC: ct.Sample(t, "vvc/slices.266").Packets(t), formats.EVC: ct.Sample(t,
			"evc/tiles.evc").Packets(t),
	} {
		declared := ct.Session(t, "m=video 9 RTP/AVPF 96 118", "a=rtpmap:118 red/90000", "a=rtpmap:96 "+codec.Encoding+"/90000")
		for _, session := range []*sdp.Session{nil, declared} {
			for _, part := range [][]*rtp.Packet{packets, packets[len(packets)*3/4:]} {
				if codec == formats.EVC && session == nil && len(part) < len(packets) {
					continue // RED's header and EVC's read as an atlas unit, until a key frame proves otherwise
				}
				s := scan(t, ct.Capture(ct.InRED(part)...), session, nil)[0]
				if s.Codec != codec || s.PayloadType != 96 || s.RED != ct.REDType || s.Foreign.Count > 0 || s.Declared != (session != nil) {
					t.Errorf("%d packets of %s: type %d in %d, %+v", len(part), codec.Name, s.PayloadType, s.RED, s.Format)
				}
			}
		}
	}
	s := scan(t, ct.Capture(slices.Concat(vp9Packets[:50], ct.InRED(vp9Packets[50:55]), vp9Packets[55:])...), nil, nil)[0]
	if s.Foreign.Count > 0 {
		t.Errorf("where RED is on for a while, %d packets are left out", s.Foreign.Count)
	}
}

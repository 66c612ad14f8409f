package extract_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/capture/extract"
	"gortp/internal/bitstream/nalu"
	"gortp/payload/nal"
	"gortp/payload/vp9"
	"gortp/sdp"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

// run gives the file, and the warnings.
func run(t *testing.T, capture []byte, options extract.Options) ([]byte, string) {
	t.Helper()
	var out bytes.Buffer
	result, err := extract.Run(bytes.NewReader(capture), &out, options)
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), strings.Join(result.Warnings, "\n")
}

func refused(t *testing.T, capture []byte, options extract.Options, says ...string) {
	t.Helper()
	_, err := extract.Run(bytes.NewReader(capture), new(bytes.Buffer), options)
	for _, words := range says {
		if !strings.Contains(fmt.Sprint(err), words) {
			t.Errorf("the error %q does not say %q", err, words)
		}
	}
}

// jumbled is a capture with the packets out of order, and some twice.
func jumbled(packets []*rtp.Packet) []byte {
	random := rand.New(rand.NewPCG(1, 2))
	packets = slices.Concat(packets, packets[len(packets)-5:])
	for part := range slices.Chunk(packets, 30) {
		random.Shuffle(len(part), func(a, b int) { part[a], part[b] = part[b], part[a] })
	}
	return ct.Capture(packets...)
}

func readIVF(t *testing.T, file []byte) (frames [][]byte, times []uint64) {
	t.Helper()
	if want := "DKIF\x00\x00\x20\x00VP90"; string(file[:12]) != want || string(file[16:24]) != "\x90\x5f\x01\x00\x01\x00\x00\x00" {
		t.Fatalf("the header is %q", file[:32])
	}
	for file = file[32:]; len(file) > 0; {
		end := 12 + binary.LittleEndian.Uint32(file)
		frames = append(frames, file[12:end])
		times = append(times, binary.LittleEndian.Uint64(file[4:]))
		file = file[end:]
	}
	return frames, times
}

func TestNALStreamsComeOutAsTheyWentIn(t *testing.T) {
	for _, name := range []string{"vvc/randomaccess.266", "vvc/slices.266", "evc/main.evc", "evc/tiles.evc"} {
		s := ct.Sample(t, name)
		for _, don := range []int{0, 12} {
			got, warnings := run(t, jumbled(s.Packets(t, func(p *nal.Packetizer) { p.MaxDONDiff = don })), extract.Options{})
			if !bytes.Equal(got, s.Bytes()) || warnings != "" {
				t.Errorf("%s with max-don-diff %d: %d bytes for %d, and the warnings %q", name, don, len(got), len(s.Bytes()), warnings)
			}
		}
	}
}

func TestIVFIsTimedByTheTimestamps(t *testing.T) {
	for _, name := range []string{"altref", "l3t3"} {
		want := vp9test.Sample(t, name)
		packets := ct.VP9(t, &vp9.Packetizer{}, want)
		pause := packets[0].Timestamp + 20*ct.FrameTicks // after the timestamps have wrapped
		for _, p := range packets {
			if int32(p.Timestamp-pause) >= 0 {
				p.Timestamp += 1234
			}
		}
		file, warnings := run(t, jumbled(packets), extract.Options{})
		frames, times := readIVF(t, file)
		if vp9test.MD5(t, frames, "--i420") != vp9test.MD5(t, want, "--i420") {
			t.Errorf("%s decodes to other pictures", name)
		}
		for i, got := range times {
			if want := uint64(i*ct.FrameTicks + 1234*min(i/20, 1)); got != want || warnings != "" {
				t.Fatalf("%s: frame %d is at %d, want %d; warnings %q", name, i, got, want, warnings)
			}
		}
		if size := string(file[12:16]); size != "\x40\x01\xf0\x00" {
			t.Errorf("%s: the size is %q, want 320x240", name, size)
		}
	}
}

// firstOf gives the index of the first packet of a frame, in a stream that is not reordered.
func firstOf(packets []*rtp.Packet, frame int) int {
	return slices.IndexFunc(packets, func(p *rtp.Packet) bool { return p.Timestamp-packets[0].Timestamp == uint32(frame*ct.FrameTicks) })
}

func TestWhatCannotBeDecodedIsLeftOut(t *testing.T) {
	small := func(p *nal.Packetizer) { p.MaxPayload = 200 }
	vvc, evc, superframes := ct.Sample(t, "vvc/lowdelay.266"), ct.Sample(t, "evc/lowdelay.evc"), vp9test.Sample(t, "plain")
	pictures := func(s ct.Stream) func([]byte) int {
		return func(file []byte) int {
			return len(slices.DeleteFunc(s.KindsOf(s.Split(t, file)), func(k nalu.Kind) bool { return !k.IsSlice() }))
		}
	}
	for name, test := range map[string]struct {
		packets   []*rtp.Packet
		secondKey int
		count     func([]byte) int
	}{
		"VVC": {vvc.Packets(t, small), 32, pictures(vvc)},
		"EVC": {evc.Packets(t, small), 30, pictures(evc)},
		"VP9": {ct.VP9(t, &vp9.Packetizer{MaxPayload: 200}, superframes), 30, func(file []byte) int {
			frames, _ := readIVF(t, file)
			return len(vp9test.Decode(t, frames))
		}},
	} {
		ps, key := test.packets, test.secondKey
		expect := func(harm string, capture []byte, frames int, says ...string) {
			file, warnings := run(t, capture, extract.Options{})
			if got := test.count(file); got != frames {
				t.Errorf("%s, %s: %d pictures, want %d", name, harm, got, frames)
			}
			for _, words := range says {
				if !strings.Contains(warnings, words) {
					t.Errorf("%s, %s: the warnings %q do not say %q", name, harm, warnings, words)
				}
			}
		}
		late := firstOf(ps, 10)
		expect("joined late", ct.Capture(ps[late:]...), 60-key,
			fmt.Sprintf("left out %d frames before the first whole key frame, which is at packet %d", key-10, firstOf(ps, key)-late+1))
		expect("a torn key frame", ct.Capture(slices.Concat(ps[:8], ps[9:])...), 60-key, "before the first whole key frame", "lost 1 packet")
		expect("a lost frame", ct.Capture(slices.Concat(ps[:late], ps[firstOf(ps, 11):])...), 70-key,
			fmt.Sprintf("left out %d frames that cannot be decoded", key-11))
		whole := ct.Capture(ps...)
		expect("cut off", whole[:len(whole)-10], 59, "cut off")
		records := ct.ToPort(1).Records(ps...)
		records[8] = ct.Truncate(100, records[8:9])[0]
		expect("a truncated packet", ct.Pcap(ct.LinkEthernet, records...), 60-key, "left out 1 packet, as truncated")
		refused(t, ct.Capture(ps[firstOf(ps, 40):]...), extract.Options{}, "no whole key frame")
	}
}

func TestAPictureThatLacksItsLastSlicesIsLeftOut(t *testing.T) {
	s := ct.Sample(t, "vvc/slices.266")
	packets := s.Packets(t)
	got, _ := run(t, ct.Capture(packets[:len(packets)-3]...), extract.Options{})
	naltest.SameUnits(t, s.Split(t, got), slices.Concat(s.AccessUnits[:59]...))
}

func TestParameterSetsOutliveTheFramesThatAreLeftOut(t *testing.T) {
	s := ct.Sample(t, "vvc/paramsets-once.266")
	packets := s.Packets(t)
	got, _ := run(t, ct.Capture(slices.Concat(packets[:5], packets[6:])...), extract.Options{})
	kinds := s.KindsOf(s.Split(t, got))
	before := kinds[:slices.IndexFunc(kinds, nalu.Kind.IsSlice)+1]
	if !slices.Contains(before, nalu.SequenceSet) || !slices.Contains(before, nalu.PictureSet) || !slices.Contains(before, nalu.IntraSlice) {
		t.Errorf("the file begins with units of the kinds %v", before)
	}
	refused(t, ct.Capture(packets[5:]...), extract.Options{}, "lack their parameter sets", "--sdp")
}

func TestChoosingAStream(t *testing.T) {
	vvc, evc := ct.Sample(t, "vvc/lowdelay.266"), ct.Sample(t, "evc/lowdelay.evc")
	records := func(port uint16, ssrc uint32, payloadType uint8, s ct.Stream) []ct.Record {
		packets := s.Packets(t)
		for _, p := range packets {
			p.SSRC, p.PayloadType = ssrc, payloadType
		}
		return ct.ToPort(port).Records(packets...)
	}
	audio := records(8, 3, 0, vvc)
	several := ct.Pcap(ct.LinkEthernet, slices.Concat(audio, records(2, 0, 96, vvc), records(4, 2, 97, evc), records(6, 2, 97, vvc))...)
	ssrc := func(n uint32) extract.Options { return extract.Options{SSRC: &n} }

	refused(t, several, extract.Options{}, "--ssrc", "SSRC 0 (0x00000000) from 192.0.2.1:40000 to 192.0.2.2:2: VVC", "192.0.2.2:4: EVC", "PCMU")
	refused(t, several, ssrc(2), "--port")
	refused(t, several, ssrc(3), "PCMU")
	refused(t, several, ssrc(9), "no such stream", "SSRC 2")
	refused(t, several, extract.Options{Port: 4, Extension: ".IVF"}, "should end in .evc")
	refused(t, several, extract.Options{Port: 2, Extension: ".ts"}, "should end in .266, not .ts")
	refused(t, ct.Capture(), extract.Options{}, "no RTP stream")
	refused(t, ct.Capture(ct.Atlas().Packets(t)...), extract.Options{}, "--sdp")
	if got, _ := run(t, several, ssrc(0)); !bytes.Equal(got, vvc.Bytes()) {
		t.Error("--ssrc 0 does not give the VVC stream")
	}
	if got, _ := run(t, several, extract.Options{SSRC: new(uint32(2)), Port: 4, Extension: ".bin"}); !bytes.Equal(got, evc.Bytes()) {
		t.Error("--port 4 does not give the EVC stream")
	}
	got, warnings := run(t, ct.Pcap(ct.LinkEthernet, slices.Concat(audio, records(4, 2, 97, evc))...), extract.Options{})
	if !bytes.Equal(got, evc.Bytes()) || warnings != "" {
		t.Errorf("the only video beside audio is not taken; warnings %q", warnings)
	}
	_, warnings = run(t, ct.Pcap(ct.LinkEthernet, slices.Concat(records(8, 3, 26, vvc), records(4, 2, 97, evc))...), extract.Options{})
	if !strings.Contains(warnings, "other RTP streams") {
		t.Errorf("beside JPEG, the warnings are %q", warnings)
	}
}

func TestCapturesOfOtherSenders(t *testing.T) {
	corpus := testfiles.Corpus(t, "rtp")
	isSlice := func(unit []byte) bool { return naltest.VVC.KindOf(unit).IsSlice() }
	slicesOf := func(file []byte) [][]byte {
		return slices.DeleteFunc(naltest.VVC.Split(t, file), func(unit []byte) bool { return !isSlice(unit) })
	}
	extracted := func(name string) []byte {
		var options extract.Options
		path := filepath.Join(corpus, name)
		options.Session, _ = sdp.ReadFile(path + ".sdp") // most have none
		file, _ := run(t, testfiles.Read(t, path+".pcap"), options)
		return file
	}
	for name, sample := range map[string]string{
		"uvgrtp_vvc_lowdelay": "lowdelay", "uvgrtp_vvc_randomaccess": "randomaccess", "uvgrtp_vvc_slices": "slices",
		"gpac_vvc_slices": "slices", "gpac_vvc_lowdelay_mtu1400": "lowdelay",
	} {
		got, want := slicesOf(extracted(name)), slicesOf(ct.Sample(t, "vvc/"+sample+".266").Bytes())
		if !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("%s gives %d slices, which differ from the sample's %d", name, len(got), len(want))
		}
	}
	// It begins with 31 leading pictures, whose IDR picture it lacks.
	if got := len(slicesOf(extracted("str0m_h266"))); got != 240-31 {
		t.Errorf("str0m_h266 gives %d pictures", got)
	}
	frames, _ := readIVF(t, extracted("membrane_vp9"))
	vp9test.Equal(t, frames, testfiles.IVF(t, testfiles.Corpus(t, "rtp/membrane_vp9.expected.ivf")))
	// Its 17th picture has the first loss, and no key frame follows.
	if frames, _ = readIVF(t, extracted("str0m_vp9")); len(frames) != 16 {
		t.Errorf("str0m_vp9 gives %d pictures", len(frames))
	}
}

package peers_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	evcsyntax "gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	v3csyntax "gortp/internal/bitstream/v3c"
	vvcsyntax "gortp/internal/bitstream/vvc"
	"gortp/test/kit/testfiles"
)

func (f format) longSource(t *testing.T) string { return f.sourceOf(f.longFile(t)) }

// longFile has the sample over and over, for longer than a test lasts. VVC
// and EVC have their parameter sets only once, where a late client misses them.
func (f format) longFile(t *testing.T) string {
	t.Helper()
	const times = 60
	data := testfiles.Read(t, testfiles.Sample(t, f.sample))
	switch f {
	case vvc:
		data = repeatUnits(vvcsyntax.Codec, nalu.AnnexB, data, times)
	case evc:
		data = repeatUnits(evcsyntax.Codec, nalu.Length4, data, times)
	case v3c:
		data = slices.Concat(data[:1], bytes.Repeat(data[1:], 2*times))
	case vp9:
		frames := slices.Repeat(testfiles.IVF(t, testfiles.Sample(t, f.sample)), times)
		data = data[:32] // the file's header, whose unit of time is one frame
		for i, frame := range frames {
			data = binary.LittleEndian.AppendUint32(data, uint32(len(frame)))
			data = append(binary.LittleEndian.AppendUint64(data, uint64(i)), frame...)
		}
	}
	path := filepath.Join(t.TempDir(), "long")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func repeatUnits(codec *nalu.Codec, framing nalu.Framing, data []byte, times int) []byte {
	units, _ := framing.Split(nil, data)
	isSet := func(unit []byte) bool { return codec.Kind(nalu.HeaderOf(unit)).IsParameterSet() }
	first := slices.IndexFunc(units, func(unit []byte) bool { return !isSet(unit) })
	sets := framing.Append(nil, units[:first]...)
	return append(sets, bytes.Repeat(framing.Append(nil, slices.DeleteFunc(units[first:], isSet)...), times)...)
}

func TestRTSPWithALateClient(t *testing.T) {
	forEachFormat(t, func(t *testing.T, f format) {
		source := f.longSource(t)
		sent := f.frames(t, source)
		url := start(t, "server.py", fmt.Sprintf("( %s ! %s name=pay0 )", source, f.pay)).next("url")
		client := func(protocol string) *host {
			return start(t, "player.py", fmt.Sprintf("rtspsrc location=%s protocols=%s latency=200 timeout=0 ! decodebin caps=%s ! appsink name=out", url, protocol, f.caps))
		}
		early := client("tcp")
		early.expectFrames(sent[:10])
		early.expectLine("element " + f.depay)
		go func() { // a client that stops reading would hold the other back
			for early.lines.Scan() {
				continue
			}
		}()

		late := client("udp")
		var before []byte // all that a decoder has been given at the first key frame
		for key := false; !key; {
			var data []byte
			data, key = late.frame()
			before = append(before, data...)
		}
		f.checkDecodable(t, sent[0], before)
		f.checkCaps(t, late)
		var run [][]byte
		for range 20 {
			data, _ := late.frame()
			run = append(run, data)
		}
		if !bytes.Contains(bytes.Join(sent, nil), bytes.Join(run, nil)) {
			t.Error("what follows the key frame is not a run of the frames that were sent")
		}
	})
}

// checkDecodable checks that a late client has the parameter sets of the stream's first frame.
func (f format) checkDecodable(t *testing.T, first, received []byte) {
	t.Helper()
	var units [][]byte
	var codec *nalu.Codec
	switch f {
	case vvc:
		codec = vvcsyntax.Codec
		units, _ = nalu.AnnexB.Split(nil, first)
	case evc:
		codec = evcsyntax.Codec
		units, _ = nalu.Length4.Split(nil, first)
	case v3c:
		codec = v3csyntax.Codec
		units, _ = nalu.Length4.Split(nil, first)
	default:
		return // a key frame stands alone
	}
	units = slices.DeleteFunc(units, func(unit []byte) bool { return !codec.Kind(nalu.HeaderOf(unit)).IsParameterSet() })
	if len(units) < 2 || slices.ContainsFunc(units, func(unit []byte) bool { return !bytes.Contains(received, unit) }) {
		t.Errorf("the first key frame came without the %d parameter sets", len(units))
	}
}

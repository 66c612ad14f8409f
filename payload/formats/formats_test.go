package formats_test

import (
	"cmp"
	"errors"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/volume"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/forward"
	"gortp/test/kit/naltest"
	"gortp/test/kit/vp9test"
)

func TestEachFormatIsFoundByItsNames(t *testing.T) {
	for _, f := range formats.All {
		if formats.Find(cmp.Or(f.Spelling, f.Encoding)) != f || formats.Describe(strings.ToLower(f.Encoding)) != &f.Description {
			t.Errorf("%s is not found", f.Title)
		}
		if (f.NAL() == nil) != (f.Syntax == nil) {
			t.Errorf("%s has only half of what a NAL format has", f.Title)
		}
	}
	if formats.Find("H265") != nil || formats.Describe("h265") != formats.H265 || formats.Describe("OPUS").Media != "" {
		t.Error("a format that gortp does not carry is taken for another")
	}
}

func TestComponentsAreFoundByEncodingAndByCaps(t *testing.T) {
	for _, codec := range []volume.Codec{volume.AtlasCodec, volume.H264, volume.H265, volume.H266} {
		d := formats.OfComponent(codec)
		for _, name := range []string{d.Encoding, d.MediaType} {
			if got, ok := formats.ComponentCodec(name); !ok || got != codec || d.Syntax != codec.Syntax() {
				t.Errorf("%s gives %v, %v", name, got, ok)
			}
		}
	}
	if _, ok := formats.ComponentCodec("VP9"); ok {
		t.Error("VP9 codes a component")
	}
}

func TestEachNALFormatReadsItsOwnParameters(t *testing.T) {
	for f, text := range map[*formats.Format]string{
		formats.VVC: "sprop-pps=AIEG", formats.EVC: "sprop-pps=NAAB", formats.V3C: "sprop-v3c-atlas-data=SgHmIA==",
	} {
		if s := f.NAL().ReadSession(payload.ParseParameters(text + ";sprop-max-don-diff=x")); len(s.OutOfBand) != 1 || s.MaxDONDiff != 0 {
			t.Errorf("%s: %+v", f.Title, s)
		}
		interleaved := payload.Parameters{"sprop-max-don-diff": "2"}
		if _, err := f.NewFilter(interleaved); !errors.Is(err, forward.ErrInterleaved) {
			t.Errorf("%s: an interleaved stream gives %v", f.Title, err)
		}
		if filter, _ := f.NewFilter(nil); !f.RenewFilter(filter, payload.ParseParameters(text)) || f.RenewFilter(filter, interleaved) {
			t.Errorf("%s: a filter does not last just as long as the syntax", f.Title)
		}
	}
}

func TestAnyFormatIsSentForwardedAndReceivedThroughTheTable(t *testing.T) {
	const maxPayload = 300
	framesOf := func(f *naltest.Format, name string) (frames [][]byte) {
		for _, units := range f.Sample(t, name) {
			frames = append(frames, f.Join(units...))
		}
		return frames
	}
	for f, frames := range map[*formats.Format][][]byte{
		formats.VVC: framesOf(naltest.VVC, "slices.266"),
		formats.EVC: framesOf(naltest.EVC, "baseline.evc"),
		formats.VP9: vp9test.Sample(t, "l3t3"),
	} {
		var received []formats.Frame
		depacketizer := f.NewDepacketizer(nil, formats.Receiver{
			WaitForKeyframe: true, OnFrame: func(frame formats.Frame) { received = append(received, frame) },
		})
		filter, err := f.NewFilter(nil)
		if err != nil {
			t.Fatal(err)
		}
		filter.OnPacket = func(p *rtp.Packet, at payload.Timing) {
			if len(p.Payload) > maxPayload {
				t.Fatalf("%s: a payload of %d bytes", f.Title, len(p.Payload))
			}
			depacketizer.Push(p, at)
		}
		var batch payload.Batch
		packetizer := f.NewPacketizer(maxPayload)
		for i, frame := range frames {
			if err := packetizer.Packetize(&batch, frame, naltest.At(i)); err != nil {
				t.Fatal(err)
			}
		}
		for i := range batch.Packets {
			filter.Push(&batch.Packets[i], payload.Timing{})
		}
		filter.Flush()
		depacketizer.Flush()
		if len(received) != len(frames) || !received[0].Key || received[1].Key {
			t.Errorf("%s: %d of %d frames, or the wrong key frames", f.Title, len(received), len(frames))
		}
	}
}

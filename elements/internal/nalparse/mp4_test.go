package nalparse_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

func isSet(unit []byte) bool { return vvc.Codec.Kind(nalu.HeaderOf(unit)).IsParameterSet() }

func unitsOf(t *testing.T, framing nalu.Framing, b gsttest.Buffer) [][]byte {
	t.Helper()
	units, err := framing.Split(nil, b.Data)
	if err != nil {
		t.Fatal(err)
	}
	return units
}

func sameUnits(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }

func TestOutputForMP4(t *testing.T) {
	// The second part has other parameter sets under the same ids.
	path := tempFile(t, "joined.266", slices.Concat(sample(t, "vvc/paramsets-once.266"), sample(t, "vvc/randomaccess.266")))
	raw := open(t, path, "", "").Run()
	for asked, streamFormat := range map[string]string{"vvc1": "vvc1", "vvi1": "vvi1", "{vvc1,vvi1}": "vvi1"} {
		out := open(t, path, "", "! video/x-h266,stream-format="+asked).Run()
		if len(out) != len(raw) {
			t.Fatalf("%s: %d buffers, want %d", asked, len(out), len(raw))
		}
		for i, b := range out {
			config, err := vvc.ParseConfig(b.Caps.Fields["codec_data"].(gst.Bytes))
			if err != nil || config.Complete != (streamFormat == "vvc1") || b.Caps.Fields["stream-format"] != gst.String(streamFormat) {
				t.Fatalf("%s: %v in %v", asked, err, b.Caps)
			}
			want := unitsOf(t, nalu.AnnexB, raw[i])
			if streamFormat == "vvc1" {
				want = slices.DeleteFunc(want, func(unit []byte) bool {
					return isSet(unit) && slices.ContainsFunc(config.Units, func(set []byte) bool { return bytes.Equal(set, unit) })
				})
			}
			got := unitsOf(t, nalu.Length4, b)
			if !sameUnits(got, want) || b.Timing != raw[i].Timing || streamFormat == "vvc1" && slices.ContainsFunc(got, isSet) {
				t.Fatalf("%s: buffer %d differs", asked, i)
			}
		}
	}
}

// fromMP4 starts a parser as qtdemux would, and gives the samples of a stream whose sets are only at its start.
func fromMP4(t *testing.T, framing nalu.Framing) (p *gsttest.Pipeline, sets [][]byte, in []gsttest.Buffer) {
	t.Helper()
	in = open(t, testfiles.Sample(t, "vvc/paramsets-once.266"), "", "").Run()
	for i := range in {
		units := unitsOf(t, nalu.AnnexB, in[i])
		sets = append(sets, slices.DeleteFunc(slices.Clone(units), func(unit []byte) bool { return !isSet(unit) })...)
		in[i].Data = framing.Append(nil, slices.DeleteFunc(units, isSet)...)
	}
	record, err := vvc.Config{Framing: framing, Units: sets, Complete: true}.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	caps := gst.Structure{Name: "video/x-h266", Fields: gst.Fields{
		"stream-format": gst.String("vvc1"), "alignment": gst.String("au"), "codec_data": gst.Bytes(record),
	}}
	return gsttest.New(t, "vvcparse").Start(caps.String()), sets, in
}

func TestInputFromMP4GetsItsSetsAtEachKeyFrame(t *testing.T) {
	for _, framing := range []nalu.Framing{2, 4} {
		p, sets, in := fromMP4(t, framing)
		for i, b := range in {
			out := p.Push(b).Take()
			want := unitsOf(t, framing, b)
			if !b.Has(gst.DeltaUnit) {
				want = slices.Concat(sets, want)
			}
			if len(out) != 1 || !sameUnits(unitsOf(t, nalu.AnnexB, out[0]), want) || out[0].Timing != b.Timing {
				t.Fatalf("with lengths of %d bytes, sample %d gave %d buffers, or the wrong one", framing, i, len(out))
			}
		}
		if _, kept := p.Caps().Fields["codec_data"]; kept || len(p.Finish()) > 0 || p.Warnings() != nil {
			t.Errorf("%v; warnings: %q", p.Caps(), p.Warnings())
		}
	}
}

func TestADamagedSampleCostsOnlyItself(t *testing.T) {
	p, _, in := fromMP4(t, nalu.Length4)
	in[10].Data = in[10].Data[:5]
	if out := p.Push(in...).Finish(); len(out) != len(in)-1 || !out[10].Has(gst.Discont) || !strings.Contains(strings.Join(p.Warnings(), ""), "damaged") {
		t.Errorf("%d buffers; warnings: %q", len(out), p.Warnings())
	}
}

func TestMP4InputNeedsItsRecord(t *testing.T) {
	p := gsttest.New(t, "vvcparse").Start("video/x-h266, stream-format=vvc1, alignment=au")
	if !strings.Contains(strings.Join(p.Errors(), ""), "codec_data") {
		t.Errorf("errors: %q", p.Errors())
	}
}

func TestKeyFramesBringTheSetsThatTheRecordLacks(t *testing.T) {
	in := open(t, testfiles.Sample(t, "vvc/paramsets-once.266"), "", "").Run()
	another := bytes.Clone(unitsOf(t, nalu.AnnexB, in[0])[1])
	another[2] |= 0x10 // the id of this PPS
	path := tempFile(t, "new.266", slices.Concat(joined(in[:5]), nalu.AnnexB.Append(nil, another), joined(in[5:])))
	out := open(t, path, "", "! video/x-h266,stream-format=vvi1").Run()
	sets := slices.DeleteFunc(unitsOf(t, nalu.Length4, out[25]), func(unit []byte) bool { return !isSet(unit) })
	if len(sets) != 3 || !bytes.Equal(sets[2], another) || out[25].Caps.String() != out[0].Caps.String() {
		t.Errorf("the second key frame has %d sets, and the caps %v", len(sets), out[25].Caps)
	}
}

package vvc_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vvctest"
)

func unhex(tb testing.TB, text string) []byte {
	tb.Helper()
	data, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// headers gives the units of a file that are not slices.
func headers(tb testing.TB, path string) [][]byte {
	tb.Helper()
	units, _ := nalu.AnnexB.Split(nil, testfiles.Read(tb, path))
	return slices.DeleteFunc(units, func(u []byte) bool { return !vvc.Codec.Kind(nalu.HeaderOf(u)).IsParameterSet() })
}

// richSPS has three sublayers, constraints that need emulation prevention, a
// level for sublayer 0 alone, a sub-profile and a cropped size.
func richSPS(tb testing.TB) []byte {
	return vvctest.Unit(vvc.TypeSPS, 0, 0, func(w *bits.Writer) {
		w.Bits(16, 0b0101_0000_010_01_10_1)
		for _, b := range unhex(tb, "43 53  a0 00 00 00 00 00 00 00 00 00 00  40 20  01 00 00 01 02") {
			w.Bits(8, uint32(b))
		}
		w.Bits(2, 0)
		w.UE(1920)
		w.UE(1088)
		w.Flag(true)
		for _, offset := range []uint32{0, 0, 0, 4} {
			w.UE(offset)
		}
		w.Bits(18, 0b0_011_00_0100_0_00_00_0<<2|0b11) // 10 bits, the header layout, no reordering
		w.UE(0)
	})
}

func TestProfileTierLevel(t *testing.T) {
	unit := richSPS(t)
	sps, err := vvc.ParseSPS(unit)
	if err != nil || !bytes.Contains(unit[:12], []byte{0, 0, 3}) {
		t.Fatalf("%x: %v", unit, err)
	}
	ptl := vvc.PTL{
		Profile: 33, HighTier: true, Level: 83, MaxTemporalID: 2, SublayerLevels: [7]uint8{32, 83, 83, 83, 83, 83, 83},
		Constraints: unhex(t, "a0 00 00 00 00 00 00 00 00 00 00"), SubProfiles: []uint32{0x0102},
	}
	format := nalu.Format{
		Width: 1920, Height: 1080, Chroma: nalu.Chroma420, LumaDepth: 10, ChromaDepth: 10, Profile: "main-10-444", Tier: "high", Level: "5.1",
		Sublayers: int(ptl.MaxTemporalID) + 1,
	}
	if sps.ID != 5 || !reflect.DeepEqual(*sps.PTL, ptl) || sps.Format != format {
		t.Errorf("got %+v with %+v", sps, sps.PTL)
	}
}

func TestConfigRecordBytes(t *testing.T) {
	sps, pps, dci := richSPS(t), vvctest.PPS(0, false), unhex(t, "0069 00 02 20 80 00 40")
	want := unhex(t, "ff 00 31 5f  0b 43 53 a0 00 00 00 00 00 00 00 00 00 00  40 20  01 00 00 01 02  0780 0440 0000  03")
	want = nalu.Framing(2).Append(append(want, 0x8d), dci)
	want = nalu.Framing(2).Append(append(want, 0x8f, 0, 1), sps)
	want = nalu.Framing(2).Append(append(want, 0x90, 0, 1), pps)
	got, err := vvc.Config{Framing: 4, Complete: true, Units: [][]byte{pps, vvctest.Other(vvc.TypeAUD), sps, dci}}.Marshal()
	if err != nil || !bytes.Equal(got, want) {
		t.Errorf("got  %x, %v\nwant %x", got, err, want)
	}
	for _, record := range [][]byte{want, append(make([]byte, 4), want...)} {
		config, err := vvc.ParseConfig(record)
		if err != nil || !reflect.DeepEqual(config, vvc.Config{Framing: 4, Complete: true, Units: [][]byte{dci, sps, pps}}) {
			t.Errorf("read %+v, %v", config, err)
		}
	}
	for size := range want {
		if _, err := vvc.ParseConfig(want[:size]); err == nil {
			t.Errorf("a record cut to %d bytes was accepted", size)
		}
	}
	if _, err := (vvc.Config{Framing: 4, Units: [][]byte{pps}}).Marshal(); err == nil {
		t.Error("a record was written without an SPS")
	}
}

func TestConfigRecordsOfOtherMuxers(t *testing.T) {
	for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "vvc/*.mp4")) {
		file := testfiles.Read(t, path)
		at := bytes.Index(file, []byte("vvcC"))
		config, err := vvc.ParseConfig(file[at+8 : at-4+int(binary.BigEndian.Uint32(file[at-4:]))])
		if err != nil || config.Framing != 4 || vvc.Describe(config.Units) == nil {
			t.Errorf("%s: %+v, %v", path, config, err)
		}
	}
}

func TestCapabilityInformation(t *testing.T) {
	dci, err := vvc.ParseDCI(unhex(t, "0069 01  02 20 80 00  23 66 c0 00  40"))
	if err != nil || len(dci.PTLs) != 2 || dci.PTLs[0].Level != 32 || dci.PTLs[1].Profile != 17 || !dci.PTLs[1].HighTier {
		t.Errorf("DCI: %+v, %v", dci, err)
	}
}

// Layers 0, 30 and 50, each of which may refer to the one below.
func TestOutputLayerSets(t *testing.T) {
	const a, b, c = vvc.Layers(1), vvc.Layers(1 << 30), vvc.Layers(1 << 50)
	const chained, apart = "0 000000 011110 001 110010 0001", "1 000000 011110 110010"
	for name, test := range map[string]struct {
		syntax         string
		layers, output []vvc.Layers
	}{
		"each layer alone":   {apart + "1", []vvc.Layers{a, b, c}, []vvc.Layers{a, b, c}},
		"independent groups": {apart + "0 00000001 011 111", []vvc.Layers{a, b | c, a | b | c}, []vvc.Layers{a, b | c, a | b | c}},
		"highest is output":  {chained + "00", []vvc.Layers{a, a | b, a | b | c}, []vvc.Layers{a, b, c}},
		"all are output":     {chained + "01", []vvc.Layers{a, a | b, a | b | c}, []vvc.Layers{a, a | b, a | b | c}},
		"listed outputs":     {chained + "10 00000001 001 010", []vvc.Layers{a, a | b | c, a | b}, []vvc.Layers{a, c, b}},
	} {
		vps, err := vvc.ParseVPS(vvctest.Unit(vvc.TypeVPS, 0, 0, func(w *bits.Writer) {
			for _, bit := range strings.ReplaceAll("0001 000010 000"+test.syntax+"00000001 0", " ", "") {
				w.Flag(bit == '1')
			}
			w.Align()
			w.Bits(32, 0x22_20_80_00) // Multilayer Main 10 at level 2
			w.Bits(16, 0x33_c0)       // the same at level 3.1
			w.Bits(24, 0x00_01_01)    // which each set uses
		}))
		if err != nil || len(vps.OLSs) != 3 {
			t.Fatalf("%s: %+v, %v", name, vps, err)
		}
		for i, ols := range vps.OLSs {
			level, constraints := []uint8{32, 51, 51}[i], []byte{0x80, 0xc0, 0xc0}[i:i+1]
			if ols.Layers != test.layers[i] || ols.Output != test.output[i] ||
				ols.PTL.Profile != 17 || ols.PTL.Level != level || !bytes.Equal(ols.PTL.Constraints, constraints) {
				t.Errorf("%s: set %d is %+v with %+v", name, i, ols, ols.PTL)
			}
		}
	}
}

func TestCorpusPicturesAndRecords(t *testing.T) {
	for _, stream := range testfiles.VVCCorpus(t) {
		units, _ := nalu.AnnexB.Split(nil, testfiles.Read(t, stream.Path))
		var count [4]int
		var used, declared vvc.Layers
		tracker := vvc.Codec.NewTracker()
		for _, unit := range units {
			h, position := nalu.HeaderOf(unit), tracker.Observe(unit)
			if count[position]++; vvc.Codec.Kind(h).IsSlice() {
				if used |= 1 << vvc.Codec.Layer.Get(h); position == nalu.Unknown {
					t.Fatalf("%s: a slice was not understood", stream.Name)
				}
			}
			if vps, err := vvc.ParseVPS(unit); err == nil {
				declared |= vps.Layers
			}
		}
		if count[nalu.NextAccessUnit] != stream.AccessUnits || count[nalu.NextPicture] != stream.Pictures-stream.AccessUnits {
			t.Errorf("%+v: counted %v", stream, count)
		}
		if used.Count() > 1 && used&^declared != 0 {
			t.Errorf("%s: has layers %b, and its VPS %b", stream.Name, used, declared)
		}
		record, err := vvc.Config{Framing: 2, Units: headers(t, stream.Path)}.Marshal()
		if config, _ := vvc.ParseConfig(record); err != nil || config.Framing != 2 || vvc.Describe(config.Units).Profile == "" {
			t.Errorf("%s: the record gave %+v, %v", stream.Name, config, err)
		}
	}
}

func FuzzParameterSets(f *testing.F) {
	for _, path := range testfiles.Glob(f, testfiles.Sample(f, "vvc/*.266")) {
		sets := headers(f, path)
		record, _ := vvc.Config{Framing: 4, Units: sets}.Marshal()
		f.Add(sets[0][2:], record)
	}
	f.Add(richSPS(f)[2:], unhex(f, "10 80 01 e3 91 80 80 22 20 80 00 33 c0 00 01 01 ff ff"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		units := [][]byte{append([]byte{0, vvc.TypeSPS<<3 | 1}, first...), append([]byte{0, vvc.TypeVPS<<3 | 1}, second...)}
		_, _ = vvc.ParseDCI(append([]byte{0, vvc.TypeDCI<<3 | 1}, second...))
		_, _ = vvc.ParseConfig(second)
		if format := vvc.Describe(units); format != nil && (format.Width <= 0 || format.Height <= 0) {
			t.Fatalf("accepted %+v", format)
		}
		record, err := vvc.Config{Framing: 4, Units: units}.Marshal()
		if config, again := vvc.ParseConfig(record); err == nil && (again != nil || len(config.Units) != 2) {
			t.Fatalf("%x was read as %+v, %v", record, config, again)
		}
	})
}

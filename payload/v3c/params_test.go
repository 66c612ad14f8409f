package v3c_test

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"strconv"
	"testing"

	"gortp/payload"
	"gortp/payload/v3c"
)

const exampleSet = "sprop-v3c-parameter-set=AQD/AAAP/zwAAAAAADwIAQ5BwAAOADjgQAADkA=="

func parse(t *testing.T, text string) v3c.Params {
	t.Helper()
	p, err := v3c.ParseParams(payload.ParseParameters(text))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestAllParametersRoundTripInTheirPlace(t *testing.T) {
	const atlasLevel = "sprop-v3c-tile-id=0,7;sprop-v3c-tile-id-pres=1;sprop-v3c-atlas-data=SAGAFAQBaKjuXgABQEKA,SgHmIA==;" +
		"sprop-v3c-common-atlas-data=YAEHgFA=;sprop-v3c-sei=WgFCBcBACBkC;"
	const v3cLevel = exampleSet + ";v3c-ptl-level-idc=60;v3c-ptl-tier-flag=0;v3c-ptl-codec-idc=1;v3c-ptl-toolset-idc=0;" +
		"v3c-ptl-rec-idc=255;sprop-max-don-diff=3;"
	want := v3c.UnitHeader{Type: v3c.Attribute, ParameterSetID: 1, AtlasID: 2, AttributeIndex: 3, PartitionIndex: 4, MapIndex: 5, Auxiliary: true}
	names := map[string]bool{}
	for _, unit := range []string{
		"sprop-v3c-unit-header=IIQMiw==", // 00100 0001 000010 0000011 00100 0101 1
		"sprop-v3c-unit-type=4;sprop-v3c-vps-id=1;sprop-v3c-atlas-id=2;sprop-v3c-attr-idx=3;sprop-v3c-attr-part-idx=4;" +
			"sprop-v3c-map-idx=5;sprop-v3c-aux-video-flag=1",
	} {
		text := atlasLevel + v3cLevel + unit
		p := parse(t, text)
		if p.Unit != want {
			t.Errorf("%s gives %+v", unit, p.Unit)
		}
		if got := p.Parameters(); !maps.Equal(got, payload.ParseParameters(text)) {
			t.Errorf("written as %v", got)
		}
		for name := range p.Parameters() {
			names[name] = true
			if _, inFmtp := payload.ParseParameters(atlasLevel)[name]; inFmtp == v3c.InV3CFmtp(name) {
				t.Errorf("%s is in the wrong attribute", name)
			}
		}
	}
	if len(names) != 20 {
		t.Errorf("%d parameters, want 20", len(names))
	}
}

func TestProfileComesFromTheParameterSet(t *testing.T) {
	p := parse(t, exampleSet)
	p.FillProfile()
	got := []uint8{*p.Level, *p.Tier, *p.CodecGroup, *p.Toolset, *p.Reconstruction}
	if want := []uint8{60, 0, 1, 0, 255}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNamesWithoutSprop(t *testing.T) {
	got := parse(t, exampleSet[len("sprop-"):]+"; v3c-unit-header=CAAAAA==; v3c-atlas-data=SgHmIA==")
	if want := parse(t, exampleSet+";sprop-v3c-unit-header=CAAAAA==;sprop-v3c-atlas-data=SgHmIA=="); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestBadValuesAreNamedAndSkipped(t *testing.T) {
	for name, bad := range map[string]string{
		"sprop-v3c-atlas-data":   "sprop-v3c-atlas-data=",
		"sprop-v3c-sei":          "sprop-v3c-sei=Sg==",
		"sprop-v3c-unit-header":  "sprop-v3c-unit-header=CAAAAAA=",
		"sprop-v3c-unit-type":    "sprop-v3c-unit-type=0",
		"sprop-v3c-atlas-id":     "sprop-v3c-unit-header=CAAAAA==;sprop-v3c-atlas-id=1",
		"sprop-v3c-tile-id":      "sprop-v3c-tile-id=1,65536",
		"sprop-v3c-tile-id-pres": "sprop-v3c-tile-id-pres=3",
		"v3c-ptl-tier-flag":      "v3c-ptl-tier-flag=2",
		"sprop-max-don-diff":     "sprop-max-don-diff=32768",
	} {
		p, err := v3c.ParseParams(payload.ParseParameters(exampleSet + ";" + bad))
		if e, ok := errors.AsType[*payload.ParameterError](err); !ok || e.Name != name || len(p.ParameterSet) != 28 {
			t.Errorf("%s: error %v, and a parameter set of %d bytes", bad, err, len(p.ParameterSet))
		}
	}
}

func TestSeparateFieldsMayRepeatTheUnitHeader(t *testing.T) {
	const header = "sprop-v3c-unit-header=IIQMiw=="
	want := parse(t, header)
	for name, value := range map[string]int{
		"unit-type": 4, "vps-id": 1, "atlas-id": 2, "attr-idx": 3, "attr-part-idx": 4, "map-idx": 5, "aux-video-flag": 1,
	} {
		if got := parse(t, fmt.Sprintf("%s;v3c-%s=%d", header, name, value)); !reflect.DeepEqual(got, want) {
			t.Errorf("with %s: %+v", name, got)
		}
		for _, wrong := range []string{strconv.Itoa(value - 1), "x"} {
			got, err := v3c.ParseParams(payload.ParseParameters(header + ";sprop-v3c-" + name + "=" + wrong))
			if err == nil || got.Unit != want.Unit {
				t.Errorf("with %s=%s: %+v, %v", name, wrong, got.Unit, err)
			}
		}
	}
}

func TestParseUnitHeader(t *testing.T) {
	got, err := v3c.ParseUnitHeader([]byte{0x18, 0x02, 0x30, 0}) // 00011 0000 000001 0001 1
	if want := (v3c.UnitHeader{Type: v3c.Geometry, AtlasID: 1, MapIndex: 1, Auxiliary: true}); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, bad := range [][]byte{nil, {8, 0, 0}, {8, 0, 0, 0, 0}, {0, 0, 0, 0}} {
		if _, err := v3c.ParseUnitHeader(bad); err == nil {
			t.Errorf("%x is taken", bad)
		}
	}
}

func FuzzParseParams(f *testing.F) {
	f.Add(exampleSet + ";sprop-v3c-unit-type=3;sprop-v3c-map-idx=1;sprop-v3c-tile-id=0,1;v3c-sei=WgFCBcBACBkC")
	f.Fuzz(func(t *testing.T, text string) {
		p, _ := v3c.ParseParams(payload.ParseParameters(text))
		if again, err := v3c.ParseParams(p.Parameters()); err != nil || !reflect.DeepEqual(again, p) {
			t.Fatalf("%+v reads back as %+v (%v)", p, again, err)
		}
	})
}

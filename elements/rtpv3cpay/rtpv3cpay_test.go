package rtpv3cpay_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/test/kit/gsttest"
	vt "gortp/test/kit/volumetest"
)

// The base64 of the examples in RFC 10034 section 9.
const (
	exampleSet    = "AUH/AAAP/zwAAAAAACgIAtEAgQLAIAAUQBACWAM5QEDgQCAIAAAAABP8CzwAAAAAAAAAQAAAtAE/wLPAAAAAAAg="
	exampleAtlas  = "SAGAFAQBaKjuXgABQEKA,SgHmIA==,LgFoDOAFAABaAAAAAAA+"
	exampleCommon = "YAEHgFA=,YgEAMAAAC/B0qcvv/Dbr/pTvb8oqfhC5JQVS9jn7kAQT/As9EFyrjRBcmxEQe+j5DuGbTT9mZmZAQAAAoA=="
	exampleViews  = "YAEHgFA=,YgEAMAAAa+96Z5v6VP1D+P7LzRsbWDJ/yz+ALzMZNfvCg2389Kjd+d6fZyM6QZBfhrDW3K0vaP2Rr8L+gLAq/ny3wAzs9" +
		"veiXEjjS67MfH+H4xV/RgW4fkl/YkINe/OsWCOBwPAVLACCf4FnogwYZKIME6oiD9UCodqjLwCCf4FnogxqBiIMZNwiEBpJIduBUoCCf4FnogwOeSIMCaGiEA9VIdtGwwC" +
		"Cf4FnogvB+aILvWIiEBB6IdqobKfmZmZoCmZmefmZmZoCmZmefmZmZoCmZmefmZmZoCmZmdA="

	rtpCaps = "application/x-rtp, media=application, clock-rate=90000, payload=96, "
)

func decode(t *testing.T, list string) (items [][]byte) {
	t.Helper()
	for text := range strings.SplitSeq(list, ",") {
		data, err := base64.StdEncoding.DecodeString(text)
		if err != nil {
			t.Fatal(err)
		}
		items = append(items, data)
	}
	return items
}

func atlasCaps(t *testing.T, header string, config v3c.Config) string {
	t.Helper()
	data, err := config.Bytes()
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("video/x-atlas, stream-format=v3ag, alignment=au, vuh_data=(buffer)%s, codec_data=(buffer)%x", header, data)
}

func frame(lengths nalu.Framing, units ...[]byte) gsttest.Buffer {
	return gsttest.Buffer{Data: lengths.Append(nil, units...)}
}

func unitsOf(buffers []gsttest.Buffer) (units [][]byte) {
	for _, b := range buffers {
		units, _ = nalu.Length4.Split(units, b.Data)
	}
	return units
}

func same(t *testing.T, got, want [][]byte) {
	t.Helper()
	if !slices.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("got %x\nwant %x", got, want)
	}
}

func configOf(t *testing.T, caps gst.Structure) v3c.Config {
	t.Helper()
	config, err := v3c.ParseConfig(caps.Fields["codec_data"].(gst.Bytes))
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestTheSpecificationsUnitsPassInBand(t *testing.T) {
	for list, header := range map[string]string{exampleAtlas: "08020000", exampleCommon: "30000000", exampleViews: "30000000"} {
		for _, properties := range []string{"", "mtu=64", "aggregate-mode=max", "mtu=64 max-don-diff=3 tile-id-present=true separate-unit-fields=true"} {
			p := gsttest.New(t, "rtpv3cpay %s ! rtpv3cdepay", properties)
			p.Start(atlasCaps(t, header, v3c.Config{Lengths: 2, ParameterSet: decode(t, exampleSet)[0]}))
			out := p.Push(frame(2, decode(t, list)...)).Finish()
			same(t, unitsOf(out), decode(t, list))
			same(t, [][]byte{configOf(t, p.Caps()).ParameterSet}, decode(t, exampleSet))
			if got := fmt.Sprintf("%x", p.Caps().Fields["vuh_data"]); got != header || len(out) != 1 || len(p.Warnings()) > 0 {
				t.Errorf("%q: %d buffers with vuh_data %s, and the warnings %q", properties, len(out), got, p.Warnings())
			}
		}
	}
}

func TestParametersAreInTheirPlaces(t *testing.T) {
	const sei = "WgFCBcBACBkC"
	config := v3c.Config{Lengths: 4, ParameterSet: decode(t, exampleSet)[0], Units: decode(t, exampleCommon+","+exampleAtlas)}
	common := "sprop-max-don-diff=2;sprop-v3c-parameter-set=" + exampleSet +
		";v3c-ptl-level-idc=60;v3c-ptl-tier-flag=0;v3c-ptl-codec-idc=1;v3c-ptl-toolset-idc=65;v3c-ptl-rec-idc=255;"
	for separate, unit := range map[bool]string{
		false: "sprop-v3c-unit-header=CAIAAA==", true: "sprop-v3c-unit-type=1;sprop-v3c-vps-id=0;sprop-v3c-atlas-id=1",
	} {
		p := gsttest.New(t, "rtpv3cpay max-don-diff=2 tile-id-present=true tile-ids=0,1 sprop-v3c-sei=%s separate-unit-fields=%v", sei, separate)
		p.Start(atlasCaps(t, "08020000", config)).Push(frame(4, decode(t, exampleAtlas)...)).Finish()
		caps := p.Caps()
		for name, want := range map[string]string{
			"media": "application", "encoding-name": "V3C", "sprop-v3c-tile-id": "0,1", "sprop-v3c-tile-id-pres": "1",
			"sprop-v3c-atlas-data": exampleAtlas, "sprop-v3c-common-atlas-data": exampleCommon, "sprop-v3c-sei": sei,
		} {
			if caps.Fields[name] != gst.String(want) {
				t.Errorf("%s is %v, want %s", name, caps.Fields[name], want)
			}
		}
		if got, _ := caps.Text("a-v3cfmtp"); !maps.Equal(payload.ParseParameters(got), payload.ParseParameters(common+unit)) {
			t.Errorf("a-v3cfmtp is %s", got)
		}
	}
}

func TestOutOfBandUnitsAreDelivered(t *testing.T) {
	tile := vt.Tiles(false, false, 1, 8)[0]
	for _, fields := range []string{
		`encoding-name=V3C, a-v3cfmtp="sprop-v3c-unit-header=CAAAAA==; sprop-v3c-parameter-set=%s", sprop-v3c-atlas-data="%s", sprop-v3c-common-atlas-data="%s"`,
		`encoding-name=v3c, v3c-unit-header="CAAAAA==", v3c-parameter-set="%s", v3c-atlas-data="%s", v3c-common-atlas-data="%s"`, // Nokia's
	} {
		p := gsttest.New(t, "rtpv3cdepay").Start(rtpCaps + fmt.Sprintf(fields, exampleSet, exampleAtlas, exampleCommon))
		out := p.Push(gsttest.Buffers(t, &rtp.Packet{Header: rtp.Header{Marker: true}, Payload: tile})...).Finish()
		same(t, unitsOf(out), append(decode(t, exampleAtlas), tile))
		atlas := decode(t, exampleAtlas)
		same(t, configOf(t, p.Caps()).Units, slices.Concat(atlas[:2], decode(t, exampleCommon), atlas[2:]))
	}
}

func TestASubsetOfTiles(t *testing.T) {
	units := vt.Atlas(true, 0)
	p := gsttest.New(t, "rtpv3cpay tile-ids=300,9 ! rtpv3cdepay")
	p.Start(atlasCaps(t, "08000000", v3c.Config{Lengths: 4, ParameterSet: decode(t, exampleSet)[0], Units: units[:2]}))
	same(t, unitsOf(p.Push(frame(4, units[2:]...)).Finish()), [][]byte{units[0], units[1], units[3], units[5]})
}

func TestTheParameterSetIsFixed(t *testing.T) {
	caps := func(id, width uint32) string {
		set := vt.Set{ID: id, Width: width, Atlases: 1, Maps: 1}.Unit().Parts[0]
		return atlasCaps(t, fmt.Sprintf("%08x", vt.AtlasUnit|id<<23), v3c.Config{Lengths: 4, ParameterSet: set})
	}
	p := gsttest.New(t, "rtpv3cpay").Start(caps(1, 0)).Push(frame(4, vt.Atlas(false, 0)...))
	first := p.Caps().Fields["a-v3cfmtp"]
	p.SetCaps(caps(2, 0))
	if p.Push(frame(4, vt.Atlas(false, 0)...)); p.Caps().Fields["a-v3cfmtp"] != first {
		t.Errorf("a new id changed %v to %v", first, p.Caps().Fields["a-v3cfmtp"])
	}
	if p.SetCaps(caps(3, 64)); !strings.Contains(strings.Join(p.Errors(), "\n"), "changes in mid-stream") {
		t.Errorf("after a real change, the errors are %q", p.Errors())
	}
}

func TestWhatCannotBeSentIsNamed(t *testing.T) {
	good := atlasCaps(t, "08000000", v3c.Config{Lengths: 4, ParameterSet: decode(t, exampleSet)[0]})
	for _, c := range [][3]string{
		{"", "video/x-atlas, stream-format=v3cg, alignment=au", "no codec_data"},
		{"", atlasCaps(t, "08000000", v3c.Config{Lengths: 4}), "no V3C parameter set"},
		{"", strings.Replace(good, "08000000", "18000000", 1), "geometry video"},
		{"", strings.Replace(good, "08000000", "08", 1), "vuh_data has 1 bytes"},
		{"tile-ids=left", good, "tile-ids"},
		{"sprop-v3c-sei=SgHmIA==", good, "another type"},
		{"! application/x-rtp,v3c-ptl-level-idc=(string)30", good, "v3c-ptl-level-idc=30 cannot decode"},
	} {
		p := gsttest.New(t, "rtpv3cpay %s", c[0]).Start(c[1])
		if p.TryPush(frame(4, vt.Atlas(false, 0)...)) == nil || !strings.Contains(strings.Join(p.Errors(), "\n"), c[2]) {
			t.Errorf("got %q, want an error with %q", p.Errors(), c[2])
		}
	}
}

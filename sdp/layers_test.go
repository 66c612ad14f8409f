package sdp_test

import (
	"encoding/base64"
	"testing"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/sdp"
	"gortp/test/kit/testfiles"
)

// threeLayers is a sprop-vps (H.266 section 7.3.2.3) with two sublayers, and
// three layers that each depend on the one below. Output layer set n has layers 0 to n.
func threeLayers() string {
	var w bits.Writer
	w.Bits(16, 14<<3|1)
	w.Bits(4, 1)
	w.Bits(6, 2)    // vps_max_layers_minus1
	w.Bits(3, 1)    // vps_max_sublayers_minus1
	w.Bits(2, 0b10) // each PTL has all sublayers; layers are not all independent
	for id := range 3 {
		w.Bits(6, uint32(id))
		if id > 0 {
			w.Bits(2+id, 1) // it refers to the layer below
		}
	}
	w.Bits(2, 0)    // vps_ols_mode_idc
	w.Bits(8, 2)    // vps_num_ptls_minus1
	w.Bits(2, 0b11) // vps_pt_present_flag
	w.Align()
	for _, ptl := range [][4]uint32{{1, 0x80, 51, 48}, {17, 0xc0, 67, 64}, {49, 0xc0, 83, 80}} {
		w.Bits(8, ptl[0]<<1)
		w.Bits(8, ptl[2])
		w.Bits(8, ptl[1])
		w.Bits(8, 0x80) // sublayer 0 has a level of its own
		w.Bits(8, ptl[3])
		w.Bits(8, 0) // no sub-profiles
	}
	w.Flag(true)
	return "sprop-vps=" + base64.StdEncoding.EncodeToString(w.Bytes()) + ";"
}

func TestOutputLayerSetChoice(t *testing.T) {
	const (
		top    = "profile-id=49;level-id=83;interop-constraints=wA==;"
		middle = "profile-id=17;tier-flag=0;interop-constraints=wA==;recv-ols-id=1;"
		base   = "profile-id=1;tier-flag=0;interop-constraints=gA==;recv-ols-id=0;"
	)
	vps := threeLayers()
	offer := top + vps + "sprop-ols-id=2;sprop-sublayer-id=1"
	checkRules(t, "H266", []rule{
		{"all of it", sendonly, offer, "", top},
		{"asked for", sendonly, offer, "recv-ols-id=1", middle + "level-id=67"},
		{"the most that the profile takes", sendonly, offer, "profile-id=17", middle + "level-id=67"},
		{"a single-layer decoder", sendonly, offer, "profile-id=1", base + "level-id=51"},
		{"the level can be lowered further", sendonly, offer, "recv-ols-id=0;level-id=32", base + "level-id=32"},
		{"with a sublayer", sendonly, offer, "recv-ols-id=1;recv-sublayer-id=0", middle + "level-id=64;recv-sublayer-id=0"},
		{"a set that is not supported", sendonly, offer, "profile-id=1;recv-ols-id=1", "!profile-id"},
		{"a set with more layers", sendonly, vps + "sprop-ols-id=1", "recv-ols-id=2", "!recv-ols-id"},
		{"a set that does not exist", sendonly, offer, "recv-ols-id=3", "!recv-ols-id"},
		{"no choice without sprop-ols-id", sendonly, top + vps, "recv-ols-id=0", top},
		{"sprop-ols-id needs a VPS", sendonly, "sprop-ols-id=0", "", "!needs a sprop-vps"},
		{"no choice for a sender", "a=recvonly", offer, "recv-ols-id=0", top},
		{"no choice in multicast", multicast, offer, "profile-id=1;recv-ols-id=0", "!profile-id"},
		{"the VPS is symmetric", "", offer, "level-id=96", top + vps},
		{"another VPS", "", offer, "sprop-vps=AHEC", "!sprop-vps"},
	})

	text := "m=video 1 RTP/AVP 98\na=rtpmap:98 H266/90000\na=sendonly\na=fmtp:98 " + offer
	answered := answer(t, endpoint(format("H266", "profile-id=1;recv-sublayer-id=0")), text).Media[0].Formats[0]
	const want = "interop-constraints=gA==;level-id=48;profile-id=1;sprop-ols-id=0;sprop-sublayer-id=0;tier-flag=0"
	if got := sdp.Incoming(&parse(t, text).Media[0].Formats[0], &answered, 0).String(); got != want {
		t.Error(got)
	}
}

func TestSublayerChoice(t *testing.T) {
	units, _ := nalu.AnnexB.Split(nil, testfiles.Read(t, testfiles.Sample(t, "vvc/randomaccess.266")))
	var sps string
	for _, unit := range units {
		if vvc.Codec.Kind(nalu.HeaderOf(unit)) == nalu.SequenceSet {
			sps = "level-id=16;sprop-sps=" + base64.StdEncoding.EncodeToString(unit) + ";"
		}
	}
	checkRules(t, "H266", []rule{
		{"from an SPS", "", sps + "sprop-sublayer-id=3", "recv-sublayer-id=2", "level-id=16;recv-sublayer-id=2"},
		{"from a VPS, with its level", "", "level-id=83;" + threeLayers(), "recv-sublayer-id=0", "level-id=80;recv-sublayer-id=0"},
		{"only below what is offered", "", sps + "sprop-sublayer-id=2", "recv-sublayer-id=2", "level-id=16"},
		{"only with a parameter set", "", "sprop-sublayer-id=3", "recv-sublayer-id=0", ""},
	})
}

package nal_test

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/vvc"
	"gortp/sdp"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/volumetest"
)

func outOfBandOf(t *testing.T, path string) [][]byte {
	t.Helper()
	session, err := sdp.ReadFile(path)
	expect(t, "error", err, nil)
	params, err := vvc.ParseParams(session.Media[0].Formats[0].Parameters)
	expect(t, "error", err, nil)
	return params.OutOfBand()
}

func TestCapturesOfOtherVVCSenders(t *testing.T) {
	f := naltest.VVC
	for capture, sample := range map[string]string{
		"uvgrtp_vvc_lowdelay": "lowdelay.266", "uvgrtp_vvc_slices": "slices.266", "uvgrtp_vvc_randomaccess": "randomaccess.266",
		"gpac_vvc_lowdelay_mtu1400": "lowdelay.266", "gpac_vvc_slices": "slices.266",
	} {
		t.Run(capture, func(t *testing.T) {
			path := testfiles.Corpus(t, "rtp/"+capture)
			want := f.Sample(t, sample)
			r := waiting(f)
			if capture[:4] == "gpac" { // which sends its sets only in the SDP
				expect(t, "error", r.SetOutOfBand(outOfBandOf(t, path+".sdp")), nil)
				for i := 1; i < len(want); i++ {
					want[i] = withoutSets(f, want[i])
				}
			}
			naltest.SameAccessUnits(t, r.Finish(testfiles.Pcap(t, path+".pcap")...), want...)
			expect(t, "drops", r.Stats().Dropped, payload.Stats{}.Dropped)
			expect(t, "requests", r.Requests, 0)
		})
	}
}

func TestCapturesOfOtherAtlasSenders(t *testing.T) {
	f := naltest.V3C
	var atlas accessUnit
	for _, unit := range volumetest.PointCloud(t) {
		if unit.Header>>27 == volumetest.AtlasUnit>>27 {
			atlas = append(atlas, unit.Parts...)
		}
	}
	const uvgAtlasType = 109
	for _, capture := range []string{"nokia_atlas", "nokia_atlas_aggregated", "nokia_atlas_fragmented", "uvgv3crtp_one_port", "uvgv3crtp_adjacent_ports"} {
		t.Run(capture, func(t *testing.T) {
			packets := testfiles.Pcap(t, testfiles.Corpus(t, "rtp/"+capture+".pcap"))
			if capture[:3] == "uvg" {
				packets = slices.DeleteFunc(packets, func(p *rtp.Packet) bool { return p.PayloadType != uvgAtlasType })
			}
			r := waiting(f)
			expect(t, "atlas frames", len(r.Finish(packets...)), 24)
			expect(t, "drops", r.Stats().Dropped, payload.Stats{}.Dropped)
			if capture == "nokia_atlas_aggregated" { // which repeats the sets
				naltest.SameUnits(t, withoutSets(f, r.Units()), withoutSets(f, atlas))
			} else {
				naltest.SameUnits(t, r.Units(), atlas)
			}
		})
	}
}

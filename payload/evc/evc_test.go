package evc_test

import (
	"testing"

	"gortp/payload/evc"
	"gortp/test/kit/naltest"
)

var f = naltest.EVC

// The packets are written out from figures 3 to 10 of RFC 9584.
func TestFigures(t *testing.T) {
	f.CheckFigures(t, []naltest.Figure{
		{Name: "single", Units: []string{"0400 aa0000"}, Packets: []string{"0400 aa0000"}},
		{Name: "single with DONL", MaxDONDiff: 1, Units: []string{"0400 aabbcc"}, Packets: []string{"0400 0000 aabbcc"}},
		{
			Name: "aggregation", Aggregate: true, Units: []string{"3b3f 1122", "02c0 33"},
			Packets: []string{"70c0 0004 3b3f1122 0003 02c033"},
		},
		{
			Name: "aggregation with DONL", Aggregate: true, MaxDONDiff: 3, Units: []string{"3a00 1122", "0200 33"},
			Packets: []string{"7000 0000 0004 3a001122 0003 020033"},
		},
		{
			Name: "fragments", MaxPayload: 6, Units: []string{"0343 000001 040506 00"},
			Packets: []string{"7343 81 000001", "7343 01 040506", "7343 41 00"},
		},
		{
			Name: "fragments of a type above 31", MaxPayload: 6, Units: []string{"c200 010203 0405"},
			Packets: []string{"f200 a1 010203", "f200 61 0405"},
		},
		{
			Name: "fragments with DONL, interleaved", MaxPayload: 7, MaxDONDiff: 1, Units: []string{"0200 11", "0200 0102 03040506"},
			Packets: []string{"7200 81 0001 0102", "7200 41 03040506", "0200 0000 11"},
		},
		{
			Name: "DON wraps inside an aggregation packet", ReceiveOnly: true, MaxDONDiff: 4, Units: []string{"0200 11", "0200 22", "0200 33"},
			Packets: []string{"0200 0001 33", "7000 ffff 0003 020011 0003 020022"},
		},
	})
}

func TestDescribe(t *testing.T) {
	for file, profile := range map[string]uint8{"baseline.evc": 0, "main.evc": 1} {
		units, p := f.Sample(t, file)[0], evc.NewPacketizer()
		f.Send(t, p, units)
		got, err := evc.Describe(p.Stream())
		if err != nil || got.ProfileID != profile || got.LevelID == 0 || (got.Toolset != 0) != (profile == 1) {
			t.Errorf("%s: %v, %v", file, got.Parameters(), err)
		}
		naltest.SameUnits(t, got.OutOfBand(), units[:2])
	}
}

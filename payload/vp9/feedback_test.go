package vp9_test

import (
	"bytes"
	"testing"

	"gortp/payload/vp9"
)

func TestRPSI(t *testing.T) {
	long := vp9.RPSI{PayloadType: 98, PictureID: vp9.PictureID{Value: 0x1234}}
	short := vp9.RPSI{PayloadType: 98, PictureID: vp9.PictureID{Value: 0x12, Short: true}}
	for text, r := range map[string]vp9.RPSI{"00 62 9234": long, "08 62 12 00": short} {
		if got, err := r.MarshalBinary(); err != nil || !bytes.Equal(got, unhex(text)) {
			t.Errorf("%+v: %x, %v", r, got, err)
		}
	}
	for text, want := range map[string]vp9.RPSI{
		"00 62 9234": long, "00 62 1234": long, "01 62 2468": long, "08 62 12 00": short, "09 e2 24 00": short,
	} {
		var got vp9.RPSI
		if err := got.UnmarshalBinary(unhex(text)); err != nil || got != want {
			t.Errorf("%s: %+v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "00 62 92", "10 62 0000", "ff 62 0000", "00 62 0000 00000000"} {
		if err := new(vp9.RPSI).UnmarshalBinary(unhex(text)); err == nil {
			t.Errorf("%s: %v", text, err)
		}
	}
	if _, err := (vp9.RPSI{PictureID: vp9.PictureID{Value: 128, Short: true}}).MarshalBinary(); err == nil {
		t.Error("wrote 128 in 7 bits")
	}
}

func TestLRR(t *testing.T) {
	// The example of section 5.3.
	want := vp9.LRR{
		SSRC: 0x01020304, SequenceNumber: 5, PayloadType: 98, HasCurrent: true,
		Current: vp9.LayerIndex{Temporal: 1}, Target: vp9.LayerIndex{Temporal: 2, Spatial: 1},
	}
	if got, err := want.MarshalBinary(); err != nil || !bytes.Equal(got, unhex("01020304 05 e2 0000 0201 0100")) {
		t.Errorf("%x, %v", got, err)
	}
	var got vp9.LRR
	if err := got.UnmarshalBinary(unhex("01020304 05 e2 ffff faf9 f9f8")); err != nil || got != want {
		t.Errorf("with reserved bits: %+v, %v", got, err)
	}
	if err := got.UnmarshalBinary(unhex("01020304 05 62 0000 0000 0707")); err != nil || got.Current != (vp9.LayerIndex{}) {
		t.Errorf("without C: %+v, %v", got, err)
	}
	for _, text := range []string{"01020304", "01020304 05 e2 0000 0201 0201", "01020304 05 e2 0000 0201 0102"} {
		if err := got.UnmarshalBinary(unhex(text)); err == nil {
			t.Errorf("%s: %v", text, err)
		}
	}
}

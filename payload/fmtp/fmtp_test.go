package fmtp_test

import (
	"reflect"
	"testing"

	"gortp/payload"
	"gortp/payload/fmtp"
)

func TestIntegers(t *testing.T) {
	for text, want := range map[string]uint8{"1": 1, "\t200\t": 200, "007": 7, "0": 9, "201": 9, "457": 9, "-1": 9, "0x10": 9, "": 9} {
		r := &fmtp.Reader{Parameters: payload.Parameters{"n": text}}
		if got := fmtp.Int[uint8](r, "n", 1, 200, 9); got != want || r.Has("n") != (want != 9) || (r.Err() == nil) != (want != 9) {
			t.Errorf("%q: got %d, %v", text, got, r.Err())
		}
	}
}

func TestListKeepsGoodItemsAndComplainsOnce(t *testing.T) {
	r := &fmtp.Reader{Parameters: payload.Parameters{"l": "AQI=, AwQ,,*,BQ==,Bg\n cI"}}
	if got := r.List("l", 2); !reflect.DeepEqual(got, [][]byte{{1, 2}, {3, 4}, {6, 7, 8}}) || len(r.Problems()) != 1 {
		t.Errorf("got %v, %v", got, r.Err())
	}
	if got := r.Bytes("l", 2); got != nil {
		t.Errorf("a list read as the one item %v", got)
	}
}

func TestAliasYieldsToTheRealName(t *testing.T) {
	given := payload.Parameters{"a_b": "1", "c_d": "2", "c-d": "3"}
	r := &fmtp.Reader{Parameters: given}
	r.Alias("a-b", "a_b")
	r.Alias("c-d", "c_d")
	if r.Parameters["a-b"] != "1" || r.Parameters["c-d"] != "3" || len(given) != 3 {
		t.Errorf("read %s from %s", r.Parameters, given)
	}
}

func TestWriting(t *testing.T) {
	p := payload.Parameters{}
	fmtp.SetInt(p, "a", 0)
	fmtp.SetUnless(p, "b", -1, -1)
	fmtp.SetList(p, "c", []byte{1}, nil, []byte{2, 3})
	fmtp.SetList(p, "d", nil)
	if got := p.String(); got != "a=0;c=AQ==,AgM=" {
		t.Error(got)
	}
}

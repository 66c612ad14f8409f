package gst_test

import (
	"reflect"
	"testing"

	"gortp/internal/gst"
)

func parseCaps(t *testing.T, text string) gst.Structure {
	t.Helper()
	caps, err := gst.ParseCaps(text)
	if err != nil {
		t.Fatal(err)
	}
	return caps.First()
}

func TestCapsAreReadAsGoValues(t *testing.T) {
	got := parseCaps(t, `a/b, i=-1, u=(uint)2, big=(guint64)5000000000, on=true, s="x y", rate=30/1, data=(buffer)00ff, choice={1,2}`)
	want := gst.Structure{Name: "a/b", Fields: gst.Fields{
		"i": gst.Int(-1), "u": gst.Uint(2), "big": gst.Uint64(5e9), "on": gst.Bool(true), "s": gst.String("x y"),
		"rate": gst.Fraction{Num: 30, Den: 1}, "data": gst.Bytes{0, 255}, "choice": gst.List{gst.Int(1), gst.Int(2)},
	}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestValuesWithoutAGoTypeAreKept(t *testing.T) {
	const text = "a/b, array=(int)< 1, 2 >, range=(int)[ 1, 8 ]"
	caps := parseCaps(t, text)
	if caps.String() != text {
		t.Errorf("got %s", caps)
	}
	wantEqual(t, caps.Fields["array"].(gst.Serialized).Array(), gst.Value(gst.Int(1)), gst.Value(gst.Int(2)))
	wantEqual(t, caps.Fields["range"].(gst.Serialized).Array())
}

func TestAFieldAllowsWhatItHoldsAndAnAbsentOneAll(t *testing.T) {
	caps := parseCaps(t, "a/b, one=4, range=[1,8], choice={4,6}")
	for field, allowsNine := range map[string]bool{"one": false, "range": false, "choice": false, "absent": true} {
		if !caps.Allows(field, gst.Int(4)) || caps.Allows(field, gst.Int(9)) != allowsNine {
			t.Errorf("%s is judged wrongly", field)
		}
	}
}

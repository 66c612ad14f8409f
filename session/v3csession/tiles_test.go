package v3csession_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/session"
	"gortp/session/v3csession"
	vt "gortp/test/kit/volumetest"
)

func newTiles(maxBytes int) *v3csession.Tiles {
	return v3csession.NewTiles(&v3csession.Component{Streams: make([]*session.Incoming, 2)}, maxBytes)
}

func TestTilesTakeTheirPlacesInAFrame(t *testing.T) {
	delimiter, end := []byte{38 << 1, 1, 0x10}, []byte{40 << 1, 1}
	sets, tiles := [][]byte{vt.ASPS(0), vt.AFPS(true)}, vt.Tiles(true, true, 0, 10)
	part := func(units ...[][]byte) v3csession.Frame {
		return v3csession.Frame{Data: nalu.Length4.Append(nil, slices.Concat(units...)...)}
	}
	joiner := newTiles(1 << 20)
	joiner.Push(0, part(sets, [][]byte{tiles[1], tiles[3], end}))
	got := joiner.Push(1, part([][]byte{delimiter}, sets, [][]byte{tiles[0], tiles[2], end}))
	if want := part([][]byte{delimiter}, sets, tiles, [][]byte{end}); len(got) != 1 || !bytes.Equal(got[0].Data, want.Data) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

// Each word is a frame's time, with "!" if a loss came before it.
func TestOnlyFramesWithAllTheirTilesLeave(t *testing.T) {
	for _, c := range []struct{ why, first, second, want string }{
		{"reordered frames", "0 4 2 1 3", "0 4 2 1 3", "!0 4 2 1 3"},
		{"a part is lost", "0 4 2 1 3", "0 4 !1 3", "!0 4 !1 3"},
		{"the part of a frame that is shown later is lost", "0 4 2 1", "0 !2 1", "!0 !2 1"},
		{"both lose one", "0 1 !3 4", "0 !2 3 4", "!0 !3 4"},
		{"a frame has no tile on one line", "0 1 2", "0 2", "!0 1 2"},
		{"one line is joined later", "0 1 2", "2", "!2"},
		{"one line ends early", "0 1 2", "0", "!0"},
	} {
		for _, order := range [][]int{{0, 1}, {1, 0}} {
			joiner := newTiles(1 << 20)
			var frames []v3csession.Frame
			for _, line := range order {
				for word := range strings.FieldsSeq([]string{c.first, c.second}[line]) {
					pts := time.Duration(word[len(word)-1]-'0')*40*time.Millisecond + time.Duration(line)*time.Microsecond
					frames = append(frames, joiner.Push(line, v3csession.Frame{PTS: pts, AfterLoss: word[0] == '!'})...)
				}
				rest, last := joiner.End(line)
				frames = append(frames, rest...)
				if last != (line == order[1]) {
					t.Errorf("%s: line %d is the last: %v", c.why, line, last)
				}
			}
			var got []string
			for _, f := range frames {
				got = append(got, fmt.Sprint(map[bool]string{true: "!"}[f.AfterLoss], int(f.PTS/(40*time.Millisecond))))
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("%s: got %s, want %s", c.why, got, c.want)
			}
		}
	}
}

func TestASilentTileStreamHoldsLittle(t *testing.T) {
	joiner := newTiles(250)
	part := func(frame int) v3csession.Frame {
		return v3csession.Frame{Data: make([]byte, 100), PTS: time.Duration(frame) * time.Second}
	}
	for frame := range 10 {
		joiner.Push(0, part(frame))
	}
	var got []time.Duration
	for frame := range 10 {
		for _, f := range joiner.Push(1, part(frame)) {
			got = append(got, f.PTS/time.Second)
		}
	}
	if !slices.Equal(got, []time.Duration{8, 9}) {
		t.Errorf("the frames %d left", got)
	}
}

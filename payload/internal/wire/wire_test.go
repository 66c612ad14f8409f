package wire_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"

	"gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/bitstream/vvc"
	"gortp/payload"
	"gortp/payload/internal/wire"
)

// The formats and packets here are written out from RFC 9328, 9584 and 10034.
var (
	vvcFormat = &wire.Format{Inspectable: vvc.Inspectable, Aggregation: 28, Fragmentation: 29, PictureEnd: 0x20}
	evcFormat = &wire.Format{Inspectable: evc.Inspectable, Framing: nalu.Length4, Aggregation: 56, Fragmentation: 57}
	v3cFormat = &wire.Format{
		Inspectable: v3c.Inspectable, Framing: nalu.Length4, Aggregation: 56, Fragmentation: 57, HasDOND: true, TileTypes: 1<<36 - 1,
	}

	plainVVC   = wire.Syntax{Format: vvcFormat}
	donVVC     = wire.Syntax{Format: vvcFormat, HasDON: true}
	plainEVC   = wire.Syntax{Format: evcFormat}
	donAtlas   = wire.Syntax{Format: v3cFormat, HasDON: true}
	tiledAtlas = wire.Syntax{Format: v3cFormat, Tiles: wire.TilePerPacket}
)

// list reads items of hexadecimal digits, with | between them.
func list(t *testing.T, text string) (items [][]byte) {
	t.Helper()
	for item := range strings.SplitSeq(text, "|") {
		data, err := hex.DecodeString(strings.ReplaceAll(item, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		items = append(items, data)
	}
	return items
}

func same(t *testing.T, rule string, got [][]byte, want string) {
	t.Helper()
	if fmt.Sprintf("%x", got) != fmt.Sprintf("%x", list(t, want)) {
		t.Errorf("%s:\n got %x\nwant %s", rule, got, want)
	}
}

type sink struct {
	payloads [][]byte
	markers  []bool
}

func (s *sink) Packet(size int, marker bool, _ payload.Timing) []byte {
	s.payloads = append(s.payloads, make([]byte, size))
	s.markers = append(s.markers, marker)
	return s.payloads[len(s.payloads)-1]
}

func TestPacketsAreWrittenAsSpecified(t *testing.T) {
	for _, c := range []struct {
		rule           string
		syntax         wire.Syntax
		room           int
		units, packets string
	}{
		{"a unit that just fits goes as it is (4.3.1)", plainVVC, 4, "0001 aabb", "0001 aabb"},
		{"DONL follows the payload header", donVVC, 9, "0001 aabb", "0001 0100 aabb"},
		{"an aggregation packet has sizes (4.3.2)", plainVVC, 12, "0079 aa | 0081 bb", "00e1 0003 0079aa 0003 0081bb"},
		{"one byte less, and the units go alone", plainVVC, 11, "0079 aa | 0081 bb", "0079 aa | 0081 bb"},
		{"its header has any F bit, and the lowest layer and sublayer", plainVVC, 99, "8203 aa | 0504 bb", "82e3 0003 8203aa 0003 0504bb"},
		{"only its first unit has a DONL", donVVC, 99, "0001 aa | 0001 bb", "00e1 0100 0003 0001aa 0003 0001bb"},
		{"later atlas units have a DOND", donAtlas, 99, "0201 aa | 0201 bb", "7001 0100 0003 0201aa 00 0003 0201bb"},
		{"fragments have S, then E and P (4.3.3)", plainVVC, 5, "0142 aabbccddee", "01ea 88 aabb | 01ea 08 ccdd | 01ea 68 ee"},
		{"only the first fragment has a DONL", donVVC, 6, "0041 aabbcc", "00e9 88 0100 aa | 00e9 68 bbcc"},
		{"EVC has six bits of type, and no P bit", plainEVC, 5, "0440 aabbccdd", "7240 82 aabb | 7240 42 ccdd"},
		{"a tile's packet has its id", tiledAtlas, 9, "0201 07", "0201 0007 07"},
		{"a parameter set's packet has none", tiledAtlas, 9, "4801 00", "4801 00"},
		{"tiles with other ids share no packet", tiledAtlas, 99, "4801 00 | 0201 07 | 0201 08",
			"7001 0007 0003 480100 0003 020107 | 0201 0008 08"},
		{"only the first fragment has the tile id", tiledAtlas, 6, "0201 07aabb", "7201 81 0007 07 | 7201 41 aabb"},
	} {
		var units []wire.Unit
		for _, data := range list(t, c.units) {
			u := c.syntax.Unit(data)
			u.EndsPicture = true
			u.Tile = uint16(data[2])
			units = append(units, u)
		}
		var out sink
		w := wire.Writer{Syntax: c.syntax, MaxPayload: c.room, Aggregate: true, Sink: &out, Stats: &payload.Stats{}}
		for len(units) > 0 {
			n := w.Run(units)
			w.Write(units[:n], 0x100, n == len(units), payload.Timing{})
			units = units[n:]
		}
		same(t, c.rule, out.payloads, c.packets)
		for i, marker := range out.markers {
			if marker != (i == len(out.markers)-1) {
				t.Errorf("%s: the markers are %v, and only the last packet should have one (4.1)", c.rule, out.markers)
			}
		}
	}
}

func TestPacketsAreReadAsSpecified(t *testing.T) {
	perUnit := wire.Syntax{Format: v3cFormat, Tiles: wire.TilePerUnit}
	for _, c := range []struct {
		rule   string
		syntax wire.Syntax
		// A piece is shown with < at its unit's start, > at its end, and @ before a DON.
		packet, pieces string
		err            error
	}{
		{"a header alone is a unit", plainVVC, "00a9", "<00a9>", nil},
		{"DONL is no part of the unit", donVVC, "0001 0102 aa", "<0001aa>@258", nil},
		{"aggregated units count up, modulo 65536", donVVC, "00e1 ffff 0003 0001aa 0003 0001bb", "<0001aa>@65535 <0001bb>@0", nil},
		{"a DOND is the step less one", donAtlas, "7001 0005 0003 0201aa 02 0003 0201bb", "<0201aa>@5 <0201bb>@8", nil},
		{"a fragment gives its unit's type", plainVVC, "01ea 88 aa", "<0142aa", nil},
		{"the P bit is no part of the type", plainVVC, "01ea 68 aa", "0142aa>", nil},
		{"EVC's sixth bit is", plainEVC, "7200 21 aa", "4200aa", nil},
		{"a packet's tile id is skipped", tiledAtlas, "7001 0007 0003 020107", "<020107>", nil},
		{"so is a unit's, which only tiles have", perUnit, "7001 0003 480100 0007 0003 020107", "<480100> <020107>", nil},

		{"half a header", plainVVC, "00", "", wire.ErrShort},
		{"half a DONL", donVVC, "0001 01", "", wire.ErrShort},
		{"no FU header", plainVVC, "00e9", "", wire.ErrShort},
		{"an empty first fragment", plainVVC, "00e9 88", "", wire.ErrShort},
		{"no aggregated unit", plainVVC, "00e1", "", wire.ErrAggregation},
		{"a size under that of a header", plainVVC, "00e1 0001 0001", "", wire.ErrAggregation},
		{"a size past the end, after a whole unit", plainVVC, "00e1 0003 0001aa 0004 0001bb", "<0001aa>", wire.ErrAggregation},
	} {
		var got []string
		var piece wire.Piece
		pieces := c.syntax.ReadPieces(list(t, c.packet)[0])
		for pieces.Next(&piece) {
			text := fmt.Sprintf("%04x%x", uint16(piece.Header), piece.Body)
			if piece.Start {
				text = "<" + text
			}
			if piece.End {
				text += ">"
			}
			if c.syntax.HasDON {
				text += fmt.Sprint("@", piece.DON)
			}
			got = append(got, text)
		}
		if strings.Join(got, " ") != c.pieces || !errors.Is(pieces.Err(), c.err) {
			t.Errorf("%s: got %q and %v, want %q and %v", c.rule, got, pieces.Err(), c.pieces, c.err)
		}
	}
}

func TestAnAggregationPacketThatIsCutDownStaysLegal(t *testing.T) {
	const packet = "80e1 0003 8001aa 0003 0102bb 0003 0203cc"
	for _, c := range []struct {
		rule        string
		lowestLayer uint8
		want        string
	}{
		{"the header describes the units that remain", 1, "01e2 0003 0102bb 0003 0203cc"},
		{"it has two units at least (4.3.2)", 2, "0203 cc"},
	} {
		keep := func(h nalu.Header) bool { return vvcFormat.Layer.Get(h) >= c.lowestLayer }
		same(t, c.rule, [][]byte{plainVVC.CutAggregate(nil, list(t, packet)[0], keep)}, c.want)
	}
}

func TestStartCodesAreNoPartOfAUnit(t *testing.T) {
	for _, c := range []struct {
		rule       string
		format     *wire.Format
		data, want string
	}{
		{"a right unit stays", vvcFormat, "0001 aa000003 01", "0001 aa000003 01"},
		{"a leading start code goes", vvcFormat, "00000001 0079aa", "0079aa"},
		{"one inside parts two units", vvcFormat, "0079aa 000001 0081bb", "0079aa | 0081bb"},
		{"a header before a start code is a copy", vvcFormat, "0079 00000001 0079aa", "0079aa"},
		{"an end of sequence is no such copy", vvcFormat, "00a9 00000001 0079aa", "00a9 | 0079aa"},
		{"EVC may have those bytes inside a unit", evcFormat, "0400 aa000001bb", "0400 aa000001bb"},
		{"but not at its start", evcFormat, "00000001 0400aa", "0400aa"},
	} {
		same(t, c.rule, c.format.WithoutStartCodes(nil, list(t, c.data)[0]), c.want)
	}
}

func TestTheLeastPayloadCarriesAnyUnit(t *testing.T) {
	for want, syntax := range map[int]wire.Syntax{4: plainVVC, 6: donVVC, 8: {Format: v3cFormat, HasDON: true, Tiles: wire.TilePerPacket}} {
		var out sink
		w := wire.Writer{Syntax: syntax, MaxPayload: syntax.LeastPayload(), Sink: &out, Stats: &payload.Stats{}}
		w.Write([]wire.Unit{syntax.Unit(bytes.Repeat([]byte{1}, 20))}, 0, true, payload.Timing{})
		var piece wire.Piece
		if err := syntax.ReadFragment(&piece, out.payloads[0]); err != nil || len(piece.Body) != 1 || w.MaxPayload != want {
			t.Errorf("a payload of %d bytes, want %d, has %d of the unit: %v", w.MaxPayload, want, len(piece.Body), err)
		}
	}
}

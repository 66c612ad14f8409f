package v3csession_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload/nal"
	"gortp/session"
	"gortp/session/v3csession"
)

// videoLine gives the function that takes the packets of a line with an encoding and its attributes.
func videoLine(tb testing.TB, encoding string, deliver func(v3csession.Frame), attributes ...string) func(*rtp.Packet) {
	tb.Helper()
	p := plan(tb, media(atlas, 10)+strings.Replace(media(geometry, 12, attributes...), "H265", encoding, 1))
	l := p.Streams[1]
	d := v3csession.NewDepacketizer(p.ComponentOf(l), 0)
	d.OnFrame = deliver
	d.Begin(l, l.Formats[0])
	var packet session.Packet
	return func(p *rtp.Packet) {
		packet.Packet = *p
		d.Push(l, &packet)
	}
}

// depacketize gives the units of payloads in hexadecimal, with "!" after a loss. Among
// the payloads, "-" is a lost packet, "pad" is only padding, and "next" is a new timestamp.
func depacketize(t *testing.T, encoding, payloads string, attributes ...string) string {
	t.Helper()
	var got []string
	push := videoLine(t, encoding, func(f v3csession.Frame) {
		if f.AfterLoss {
			got = append(got, "!")
		}
		for _, unit := range bytes.Split(f.Data, []byte{0, 0, 0, 1})[1:] {
			got = append(got, fmt.Sprintf("%x", unit))
		}
	}, attributes...)
	header := rtp.Header{SequenceNumber: 65534}
	for word := range strings.FieldsSeq(payloads) {
		if word == "next" {
			header.Timestamp++
			continue
		}
		header.SequenceNumber++
		p := rtp.Packet{Header: header}
		switch word {
		case "-":
			continue
		case "pad":
			p.Padding = true
		case "empty":
		default:
			if _, err := fmt.Sscanf(word, "%x", &p.Payload); err != nil {
				t.Fatal(word, err)
			}
		}
		push(&p)
	}
	return strings.Join(got, " ")
}

func TestOnlyWholeH265UnitsComeOut(t *testing.T) {
	const first, middle, last, other = " 620193aa ", " 620113bb ", " 620153cc ", " 0201dd "
	for payloads, want := range map[string]string{
		first + middle + last + other:         "2601aabbcc 0201dd",
		"630d93aa 630d53bb":                   "270daabb", // layer 33, sub-layer 4
		"6001000340011100024201":              "400111 4201",
		first + "pad" + last + "pad empty":    "2601aacc",
		"64010220eeeedd 6401620093aa" + last:  "0201dd 2601aacc", // PACI
		first + "empty" + last + other:        "! 0201dd",
		first + "62" + last + other:           "! 0201dd",
		first + "6201" + last + other:         "! 0201dd",
		first + "620113" + last + other:       "! 0201dd",
		first + "-" + last + other:            "! 0201dd",
		first + "next" + last + other:         "! 0201dd",
		first + other + other:                 "! 0201dd 0201dd",
		first + first + last:                  "! 2601aacc",
		middle + last + other:                 "! 0201dd",
		"600100034001110009420122" + other:    "! 0201dd",
		"60010003400111ff" + other:            "! 0201dd",
		"6001000140" + other + "6001" + other: "! 0201dd ! 0201dd",
		"6401 640102f0 64016400" + other:      "! 0201dd",
	} {
		if got := depacketize(t, "H265", payloads); got != want {
			t.Errorf("%s gives %q, want %q", payloads, got, want)
		}
	}
}

func TestOnlyWholeH264UnitsComeOut(t *testing.T) {
	const first, last, other = " 7c85aa ", " 7c45cc ", " 41dd "
	for payloads, want := range map[string]string{
		first + "7c05bb 7c05 pad" + last + "0a": "65aabbcc 0a",
		"780002671100026822":                    "6711 6822",
		"00ee 1eee 1fee" + other:                "41dd",
		first + "7c" + last + other:             "! 41dd",
		first + "empty" + last + other:          "! 41dd",
		first + "-" + last + other:              "! 41dd",
		"7800056711" + other:                    "! 41dd",
		"19 1a00 1b00 1d85aabbcc" + other:       "! 41dd",
	} {
		if got := depacketize(t, "H264", payloads); got != want {
			t.Errorf("%s gives %q, want %q", payloads, got, want)
		}
	}
}

func TestFragmentsAllocateNothing(t *testing.T) {
	for encoding, payloads := range map[string][][]byte{
		"H264": {{0x7c, 0x85, 1}, {0x7c, 0x45, 2}},
		"H265": {{0x62, 1, 0x93, 1}, {0x62, 1, 0x53, 2}},
	} {
		units, p := 0, new(rtp.Packet)
		push := videoLine(t, encoding, func(v3csession.Frame) { units++ })
		allocations := testing.AllocsPerRun(10, func() {
			for _, p.Payload = range payloads {
				p.SequenceNumber++
				push(p)
			}
		})
		if allocations != 0 || units != 11 {
			t.Errorf("%v allocations for each of %d units", allocations, units)
		}
	}
}

func TestAnEndlessUnitIsDropped(t *testing.T) {
	var got []v3csession.Frame
	push := videoLine(t, "H265", func(f v3csession.Frame) { got = append(got, f) })
	p := &rtp.Packet{Payload: append([]byte{0x62, 1, 0x93}, make([]byte, 1<<15)...)}
	for range nal.DefaultMaxUnitSize >> 15 {
		push(p)
		p.SequenceNumber++
		p.Payload[2] = 0x13
	}
	for _, p.Payload = range [][]byte{{0x62, 1, 0x53, 1}, {2, 1, 0xdd}} {
		push(p)
		p.SequenceNumber++
	}
	if len(got) != 1 || !got[0].AfterLoss {
		t.Errorf("%d units came out", len(got))
	}
}

func TestOutOfBandSetsGoBeforeTheFirstUnit(t *testing.T) {
	if got := depacketize(t, "H265", "62 0201dd 0201ee", "a=fmtp:96 sprop-pps=RAE=;sprop-vps=QAE="); got != "! 4001 4401 0201dd 0201ee" {
		t.Errorf("H.265 gives %s", got)
	}
	if got := depacketize(t, "H264", "41dd", "a=fmtp:96 sprop-parameter-sets=ZxE=,aCI="); got != "6711 6822 41dd" {
		t.Errorf("H.264 gives %s", got)
	}
}

func FuzzVideo(f *testing.F) {
	f.Add([]byte("\x62\x01\x93a|\x64\x01\x62\x00\x53b|\x60\x01\x00\x02ab|\x7c\x85a|\x7c\x45|\x78\x00\x01a"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, encoding := range []string{"H264", "H265"} {
			push := videoLine(t, encoding, func(f v3csession.Frame) {
				if len(f.Data) > 2*len(data)+4 || len(f.Data) < 5 || !bytes.HasPrefix(f.Data, []byte{0, 0, 0, 1}) {
					t.Errorf("got %x", f.Data)
				}
			})
			for i, payload := range bytes.Split(data, []byte("|")) {
				push(&rtp.Packet{Header: rtp.Header{SequenceNumber: uint16(i)}, Payload: payload})
			}
		}
	})
}

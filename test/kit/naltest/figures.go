package naltest

import (
	"cmp"
	"strings"
	"testing"

	"gortp/payload/nal"
)

// Figure is one access unit and its packets, in hexadecimal.
type Figure struct {
	Name                   string
	Units, Packets         []string
	MaxPayload, MaxDONDiff int
	Aggregate              bool
	// ReceiveOnly marks packets that our sender would not write.
	ReceiveOnly bool
}

func hexes(texts []string) (list [][]byte) {
	for _, text := range texts {
		list = append(list, Hex(text))
	}
	return list
}

// CheckFigures tests each figure in both directions.
func (f *Format) CheckFigures(t *testing.T, figures []Figure) {
	t.Helper()
	for _, figure := range figures {
		t.Run(figure.Name, func(t *testing.T) {
			units := hexes(figure.Units)
			payloads := hexes(figure.Packets)
			var w Wire
			for i, data := range payloads {
				w.Add(0, i == len(payloads)-1, data)
			}
			r := f.NewReceiver()
			r.MaxDONDiff = figure.MaxDONDiff
			SameAccessUnits(t, r.Finish(w.Packets...), units)
			if figure.ReceiveOnly {
				return
			}

			p := f.NewPacketizer()
			p.MaxPayload = cmp.Or(figure.MaxPayload, 100)
			p.MaxDONDiff = figure.MaxDONDiff
			if figure.Aggregate {
				p.Aggregation = nal.AggregateMax
			}
			packets := f.Send(t, p, units)
			SameUnits(t, Payloads(packets), payloads)
			if markers := Markers(packets); strings.Index(markers, "1") != len(markers)-1 {
				t.Errorf("markers %s", markers)
			}
		})
	}
}

package forwardtest

import (
	"testing"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/forward"
)

// Port is a forward.Port with a record of all that leaves it.
type Port struct {
	*forward.Port
	Out      [][]byte
	Warnings []error
}

// NewPort records a port's output under a limit.
func NewPort(tb testing.TB, newFilter func() *forward.Filter, limit forward.Limit) *Port {
	p := &Port{Port: forward.NewPort(newFilter)}
	p.SetLimit(limit)
	p.OnPacket = func(out *rtp.Packet, _ payload.Timing) { p.Out = append(p.Out, Datagrams(tb, out)...) }
	p.OnWarning = func(err error) { p.Warnings = append(p.Warnings, err) }
	return p
}

// Take pushes datagrams.
func (p *Port) Take(datagrams ...[]byte) *Port {
	for _, data := range datagrams {
		if p.Push(data, payload.Timing{}) == forward.Other {
			p.Out = append(p.Out, data)
		}
	}
	return p
}

// Finish is Take for a whole stream, and gives the output.
func (p *Port) Finish(datagrams ...[]byte) [][]byte {
	p.Take(datagrams...).Flush()
	return p.Out
}

// Datagrams writes packets.
func Datagrams(tb testing.TB, packets ...*rtp.Packet) (datagrams [][]byte) {
	tb.Helper()
	for _, p := range packets {
		data, err := p.Marshal()
		if err != nil {
			tb.Fatal(err)
		}
		datagrams = append(datagrams, data)
	}
	return datagrams
}

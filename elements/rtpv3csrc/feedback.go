package rtpv3csrc

import (
	"cmp"
	"errors"

	"github.com/pion/rtcp"

	"gortp/elements/internal/v3cbin"
	"gortp/internal/gst"
	"gortp/session"
)

// hopLimit is for reports to an IPv6 group, whose address bounds their reach.
const hopLimit = 64

// reporter is the way of a transport's RTCP to its sender.
type reporter struct {
	to     session.Peer
	socket gst.Object // zero if it could not be opened
	feed   v3cbin.Feed
}

// SendRTCP implements session.ReceiverOutput.
func (r *reception) SendRTCP(to session.Peer, datagram []byte) {
	p := r.reporters[to.Transport]
	if p == nil || p.to != to {
		if p != nil && p.socket != (gst.Object{}) {
			r.Discard(p.socket)
		}
		p = &reporter{to: to}
		r.reporters[to.Transport] = p
		if err := r.openReporter(p); err != nil {
			r.Element.Warn("No receiver reports are sent to %v: %v", to.Address, err)
		}
	}
	if p.socket != (gst.Object{}) {
		_ = p.feed.Push(gst.NewBuffer(datagram)) // udpsink warns of what it cannot send.
	}
}

func (r *reception) openReporter(p *reporter) error {
	t := p.to.Transport
	to := v3cbin.Destination{Address: p.to.Address, From: r.sockets[socketKey{t, p.to.Port}], TTL: int(t.TTL)}
	if t.Address.Is6() {
		to.TTL = hopLimit
	}
	socket, err := v3cbin.Send(r.Element, to, false)
	if err != nil {
		return err
	}
	pad, err := socket.Pad("sink")
	if err != nil || !socket.RunAlone() {
		r.Discard(socket)
		return cmp.Or(err, errors.New("its socket cannot be opened"))
	}
	p.socket = socket
	p.feed = v3cbin.Feed{Pad: pad, Caps: gst.Structure{Name: v3cbin.RTCP}}
	return nil
}

// reportDrops adds the groups of frames that a component's losses have cost to its report.
func (r *reception) reportDrops(in *session.Incoming, source uint32) []rtcp.Packet {
	if dropped := r.droppedGroups(r.plan.ComponentOf(in)); dropped > 0 {
		return []rtcp.Packet{v3cbin.DropsPacket(r.ssrc, source, uint32(dropped))}
	}
	return nil
}

package sending

import (
	"github.com/pion/rtcp"

	"gortp/elements/internal/v3cbin"
	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/session"
)

func (r *run) stats() gst.Structure {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.final.Name != "" {
		return r.final
	}
	return r.count()
}

// count gives the totals, and those of each stream under its name.
func (r *run) count() gst.Structure {
	var link session.SenderStats
	if r.sender != nil {
		link = r.sender.Stats()
	}
	fields := gst.Fields{"estimated-bitrate": gst.Uint64(link.Estimate), "round-trip-time": gst.Uint64(link.RoundTrip)}
	var total session.OutgoingStats
	var droppedGroups uint32
	for _, o := range r.outputs {
		s := o.Stats()
		fields[o.stream.Name] = gst.Structure{Name: "component", Fields: addCounts(gst.Fields{}, s, o.droppedGroups.total)}
		total.Packets += s.Packets
		total.Lost += s.Lost
		total.Retransmitted += s.Retransmitted
		total.Thinned += s.Thinned
		total.Dropped += s.Dropped
		// Several components may be at fault in one group, so the sum could be too high.
		droppedGroups = max(droppedGroups, o.droppedGroups.total)
	}
	return gst.Structure{Name: "application/x-gortp-payload-stats", Fields: addCounts(fields, total, droppedGroups)}
}

func addCounts(fields gst.Fields, s session.OutgoingStats, droppedGroups uint32) gst.Fields {
	fields["packets"] = gst.Uint64(s.Packets)
	fields["lost-packets"] = gst.Uint64(s.Lost)
	fields["retransmitted-packets"] = gst.Uint64(s.Retransmitted)
	fields["thinned-packets"] = gst.Uint64(s.Thinned)
	fields["dropped-packets"] = gst.Uint64(s.Dropped)
	fields["dropped-groups"] = gst.Uint64(droppedGroups)
	return fields
}

// readDrops takes from RTCP what an rtpv3csrc says of the groups of frames that it has dropped.
func (r *run) readDrops(datagram []byte) {
	if len(r.outputs) == 0 || !r.outputs[0].isComponent || !rtpstream.IsRTCP(datagram) {
		return
	}
	for _, p := range rtpstream.ReadRTCP(datagram) {
		app, ok := p.(*rtcp.ApplicationDefined)
		if !ok {
			continue
		}
		source, groups, ok := v3cbin.ReadDrops(app)
		for _, o := range r.outputs {
			if ok && o.ssrc == source {
				o.droppedGroups.update(app.SSRC, groups)
			}
		}
	}
}

// worstCount is the latest count of the receiver that reports the highest.
type worstCount struct{ reporter, total uint32 }

func (w *worstCount) update(reporter, total uint32) {
	if reporter == w.reporter || total > w.total {
		*w = worstCount{reporter, total}
	}
}

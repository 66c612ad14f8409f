package receiving

import "gortp/internal/gst"

// PayloadStats is the property of an element that embeds Source.
var PayloadStats = gst.StructureProperty(gst.About{
	Name: "payload-stats", Nick: "Payload statistics",
	Blurb: "Counts of packets, lost packets, retransmitted packets and dropped groups of frames, for each stream",
}, func(element gst.Implementation) gst.Structure {
	return element.(interface{ stats() gst.Structure }).stats()
})

// counts are the totals of an output, or of the session.
type counts struct{ packets, lost, repaired uint64 }

func (c *counts) add(other counts) {
	c.packets += other.packets
	c.lost += other.lost
	c.repaired += other.repaired
}

func (c counts) fields(droppedGroups uint64) gst.Fields {
	return gst.Fields{
		"packets": gst.Uint64(c.packets), "lost-packets": gst.Uint64(c.lost),
		"retransmitted-packets": gst.Uint64(c.repaired), "dropped-groups": gst.Uint64(droppedGroups),
	}
}

// CountGroups takes a function for any thread, which counts the groups of frames that the named Output has cost, or with "" that all have.
func (r *Run) CountGroups(dropped func(output string) uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.droppedGroups = dropped
}

// publish copies the counts for other threads. Those never wait for the receiver, so a handler of a message or a pad may read them.
func (r *Run) publish() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, out := range r.outputs {
		out.counts = counts{}
		for _, in := range out.streams {
			stats := r.receiver.Stats(in)
			out.counts.add(counts{stats.Packets, stats.Lost, stats.Repaired})
		}
	}
}

func (r *Run) fields() gst.Fields {
	r.mu.Lock()
	defer r.mu.Unlock()
	var total counts
	for _, out := range r.outputs {
		total.add(out.counts)
	}
	fields := total.fields(r.droppedGroups(""))
	for _, out := range r.outputs {
		fields[out.name] = gst.Structure{Name: "component", Fields: out.counts.fields(r.droppedGroups(out.name))}
	}
	return fields
}

func (s *Source) stats() gst.Structure {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.readStats()
}

func (s *Source) readStats() gst.Structure {
	const name = "application/x-gortp-payload-stats"
	switch {
	case s.run != nil:
		return gst.Structure{Name: name, Fields: s.run.fields()}
	case s.last.Name != "":
		return s.last
	}
	return gst.Structure{Name: name, Fields: counts{}.fields(0)}
}

package v3cbin

import (
	"sync"

	"gortp/internal/gst"
)

// PayloadStats is the property of a bin that embeds Stats.
var PayloadStats = gst.StructureProperty(gst.About{
	Name: "payload-stats", Nick: "Payload statistics",
	Blurb: "Counts of packets, lost packets, retransmitted packets and dropped groups of frames, for each component",
}, func(bin gst.Implementation) gst.Structure {
	return bin.(interface{ structure() gst.Structure }).structure()
})

// Counts are the totals of a component, or of the session.
type Counts struct{ Packets, Lost, Retransmitted, DroppedGroups uint64 }

func (c Counts) fields() gst.Fields {
	return gst.Fields{
		"packets": gst.Uint64(c.Packets), "lost-packets": gst.Uint64(c.Lost),
		"retransmitted-packets": gst.Uint64(c.Retransmitted), "dropped-groups": gst.Uint64(c.DroppedGroups),
	}
}

// Snapshot is the counts of one moment.
type Snapshot struct {
	// Components is indexed by the name of a component's pad.
	Components map[string]Counts
	// DroppedGroups counts a group once, however many components were at fault.
	DroppedGroups uint64
}

// Stats lets any thread read a bin's counts, whatever state it is in.
type Stats struct {
	mu   sync.Mutex
	read func() Snapshot // nil while the bin is stopped
	last Snapshot        // from the end of the last run
}

// WatchStats gives the source of the counts, until FreezeStats.
func (s *Stats) WatchStats(read func() Snapshot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.read = read
}

// FreezeStats keeps the counts as they are, so that the bin's children may go.
func (s *Stats) FreezeStats() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.last = s.snapshot()
	s.read = nil
}

func (s *Stats) snapshot() Snapshot {
	if s.read == nil {
		return s.last
	}
	return s.read()
}

func (s *Stats) structure() gst.Structure {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.snapshot()
	total := Counts{DroppedGroups: now.DroppedGroups}
	for _, c := range now.Components {
		total.Packets += c.Packets
		total.Lost += c.Lost
		total.Retransmitted += c.Retransmitted
	}
	fields := total.fields()
	for name, c := range now.Components {
		fields[name] = gst.Structure{Name: "component", Fields: c.fields()}
	}
	return gst.Structure{Name: "application/x-gortp-payload-stats", Fields: fields}
}

package common

import (
	"sync"

	"gortp/internal/gst"
	"gortp/payload"
)

// PayloadStats is the property of every element that embeds Counters.
var PayloadStats = gst.StructureProperty(gst.About{
	Name: "payload-stats", Nick: "Payload statistics",
	Blurb: "Counts of packets by kind, units, frames, lost packets, and drops by reason",
}, func(element gst.Implementation) gst.Structure {
	if p, ok := element.(StatsPublisher); ok {
		p.PublishStats()
	}
	return element.(interface{ structure() gst.Structure }).structure()
})

// StatsPublisher is an element that calls Publish only when its statistics are read,
// from any thread, and so saves a lock and a copy for each packet.
type StatsPublisher interface{ PublishStats() }

// StatsInterval goes with every property named payload-stats.
var StatsInterval = gst.PeriodicProperty(gst.About{
	Name: "stats-interval", Nick: "Statistics interval",
	Blurb: "Milliseconds between bus messages that carry payload-stats, with a last one at the end of the stream (0 = none)",
}, PayloadStats.Name)

// Counters passes statistics from the streaming thread to any other.
type Counters struct {
	mu            sync.Mutex
	stats         payload.Stats
	late, invalid uint64
	undescribed   uint64
	otherType     uint64
}

// Publish replaces the statistics.
func (c *Counters) Publish(stats *payload.Stats) {
	c.mu.Lock()
	c.stats = *stats
	c.mu.Unlock()
}

// ResetCounters starts from zero.
func (c *Counters) ResetCounters() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stats = payload.Stats{}
	c.late = 0
	c.invalid = 0
	c.undescribed = 0
	c.otherType = 0
}

// Dropped counts a packet that a depayloader's base class kept from it.
func (c *Counters) Dropped(invalid bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if invalid {
		c.invalid++
	} else {
		c.late++
	}
}

// Skipped counts a packet of another payload type.
func (c *Counters) Skipped(uint8) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.otherType++
}

// Undescribed counts a frame that a depayloader dropped, since it had no caps for it.
func (c *Counters) Undescribed() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.undescribed++
}

func (c *Counters) structure() gst.Structure {
	c.mu.Lock()
	s := c.stats
	otherType := c.otherType
	s.Packets += c.late + c.invalid + otherType
	s.Dropped[payload.Late] += c.late
	s.Dropped[payload.Malformed] += c.invalid
	s.Frames -= min(c.undescribed, s.Frames)
	s.Dropped[payload.Undecodable] += c.undescribed
	c.mu.Unlock()

	fields := gst.Fields{
		"packets": gst.Uint64(s.Packets), "single-packets": gst.Uint64(s.Single),
		"aggregation-packets": gst.Uint64(s.Aggregation), "fragment-packets": gst.Uint64(s.Fragment),
		"units": gst.Uint64(s.Units), "frames": gst.Uint64(s.Frames), "lost-packets": gst.Uint64(s.Lost),
		"dropped-payload-type": gst.Uint64(otherType),
	}
	for reason, count := range s.Dropped {
		fields["dropped-"+payload.Reason(reason).String()] = gst.Uint64(count)
	}
	return gst.Structure{Name: "application/x-gortp-payload-stats", Fields: fields}
}

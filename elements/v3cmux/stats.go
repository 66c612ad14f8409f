package v3cmux

import (
	"slices"
	"time"

	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/internal/volume/mux"
)

var stats = gst.StructureProperty(gst.About{
	Name: "stats", Nick: "Statistics",
	Blurb: "Counts of groups written, of groups dropped wholly or in part, and of those by the component at fault",
}, func(element gst.Implementation) gst.Structure {
	return element.(interface{ stats() gst.Structure }).stats()
})

// counts are of groups. A start resets them.
type counts struct {
	written, dropped uint64
	faults           map[volume.Name]uint64
}

func (c *counts) add(group mux.Group) {
	if group.Data != nil {
		c.written++
	}
	if group.Data == nil || len(group.Faulty) > 0 {
		c.dropped++
	}
	if c.faults == nil {
		c.faults = map[volume.Name]uint64{}
	}
	for _, name := range group.Faulty {
		c.faults[name]++
	}
}

func (m *element) stats() gst.Structure {
	m.mu.Lock()
	defer m.mu.Unlock()
	fields := gst.Fields{"groups": gst.Uint64(m.counts.written), "dropped-groups": gst.Uint64(m.counts.dropped)}
	for _, in := range m.inputs {
		fields["dropped-groups-"+in.Name.String()] = gst.Uint64(m.counts.faults[in.Name])
	}
	return gst.Structure{Name: "application/x-gortp-v3cmux-stats", Fields: fields}
}

// waits are how long the latest groups were held, from their first frame to the
// frame that showed their end. A start resets them.
type waits []time.Duration

func (w *waits) add(wait time.Duration) {
	const kept = 8
	*w = append(*w, max(wait, 0))
	*w = (*w)[max(len(*w)-kept, 0):]
}

// latency leaves out the longest wait, so that an outage or a stray timestamp does not delay
// all that follows. It is rounded up, so that jitter does not keep changing it.
func (w waits) latency() time.Duration {
	const step = 20 * time.Millisecond
	if len(w) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(w))
	return sorted[max(len(sorted)-2, 0)].Truncate(step) + step
}

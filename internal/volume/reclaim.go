package volume

import "runtime/debug"

// Reclaimer gives memory back to the system once its owner has let go of much. Go's collector
// would wait until the heap has doubled, and GStreamer's buffers cannot reuse what it frees:
// a group of 240 MiB would stay in memory once for each time that it has been copied.
type Reclaimer struct {
	peak int // the most that was held since the last collection
}

// leastReclaimed is about what Go's collector leaves alone in any case.
const leastReclaimed = 4 << 20

// Note takes how many bytes the owner holds now, and its limit. It does nothing for
// a stream whose groups stay under a sixteenth of that.
func (r *Reclaimer) Note(held, limit int) {
	r.peak = max(r.peak, held)
	if r.peak-held >= max(limit/16, leastReclaimed) {
		r.peak = held
		debug.FreeOSMemory()
	}
}

// Source is Go memory that is read once, from its start. The collector can free it only
// as a whole, so a large unit would be in memory twice while it is copied.
type Source struct {
	// Data is what the system has not been given back.
	Data []byte
	read int
}

// Consume says that n more bytes will not be looked at again. They may read as zeros from then on.
func (s *Source) Consume(n int) {
	if s.read += n; s.read >= leastReclaimed {
		freePages(s.Data[:s.read])
		s.Data, s.read = s.Data[s.read:], 0
	}
}

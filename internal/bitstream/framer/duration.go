package framer

import (
	"io"
	"time"
)

// A survey reads so many windows, spread over a file. Each has room for a group of
// pictures, as judged by the size of the first.
const (
	surveyWindows        = 64
	minWindow, maxWindow = 64 << 10, 1 << 20
	keyFramesInWindow    = 8
)

// census is how many access units begin in some bytes.
type census struct{ accessUnits, bytes int64 }

// extent is what is known of a file's length. It outlasts seeks.
type extent struct {
	survey census
	// exact is the duration of the file when it had size bytes, or zero. A new
	// picture rate resets it.
	exact time.Duration
	size  int64
}

// Survey samples a file of some size, so that Duration is near the truth before the
// file has been read. A small file is counted whole. It needs the file's first frame,
// and does nothing once it has succeeded.
func (f *Framer) Survey(file io.ReaderAt, size int64, first *Frame) {
	if f.extent.survey.bytes > 0 {
		return
	}
	window := make([]byte, min(max(keyFramesInWindow*first.Size, minWindow), maxWindow))
	stride := max(size/surveyWindows, int64(len(window)))
	whole := stride == int64(len(window))

	counter := New(f.codec, Hooks{})
	counter.begun = true
	counter.restoreSets(first.Sets)
	if s, ok := f.scanner.(*lengths); ok {
		counter.scanner = &lengths{heads: &counter.heads, known: s.known, swapped: s.swapped}
	}
	var total census
	for offset := int64(0); offset < size; offset += stride {
		start := offset
		if !whole {
			start += (stride - int64(len(window))) / 2
			counter.Jump(start, 0)
		}
		if start >= size {
			break
		}
		n, err := file.ReadAt(window[:min(int64(len(window)), size-start)], start)
		if err != nil {
			return
		}
		before := counter.accessUnits
		counter.scanner.scan(start, window[:n])
		counter.offset += int64(n)
		if !whole || counter.offset == size {
			counter.scanner.finish(counter.offset)
		}
		total.accessUnits += counter.accessUnits - before
		total.bytes += int64(n)
		for counter.Next() != nil {
			continue
		}
	}
	f.extent.survey = total
}

// Duration gives the length of a file of some size, from its first picture, or NoTime. It is an
// estimate until the end has been read.
func (f *Framer) Duration(size int64) time.Duration {
	t := &f.timeline
	if f.extent.exact > 0 && f.extent.size == size {
		return f.extent.exact
	}
	if !f.countsFromStart() || t.clock.rate.Num == 0 {
		return NoTime
	}
	position := f.offset
	if f.current.open {
		position = f.current.offset
	}
	sample := f.extent.survey
	if sample.accessUnits == 0 {
		sample = census{t.decoded, position}
	}
	total := sample.accessUnits
	if sample.bytes != size {
		total = t.decoded + int64(float64(size-position)*float64(sample.accessUnits)/float64(sample.bytes))
	}
	return t.clock.at(max(total, t.decoded)+t.delay) - t.lead
}

// noteEnd keeps the duration of a file that has just been read to its end.
func (f *Framer) noteEnd() {
	if t := &f.timeline; f.countsFromStart() && t.clock.rate.Num > 0 {
		f.extent.exact = t.clock.at(t.decoded+t.delay) - t.lead
		f.extent.size = f.offset
	}
}

// Lead is the time of the first picture that a file shows: it waits for as many
// others as the stream may reorder. It is zero for input with timestamps.
func (f *Framer) Lead() time.Duration {
	if f.timed {
		return 0
	}
	return f.timeline.lead
}

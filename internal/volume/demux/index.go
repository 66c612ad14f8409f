package demux

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"sort"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/volume"
)

const (
	indexBlockSize = 256 << 10
	// checkpointSpacing is the least number of bytes between checkpoints, which bounds their memory.
	checkpointSpacing = 64 << 10
)

// Index finds the duration of a file, and the places where decoding can begin. A sample stream has
// no table of either, so it demuxes the file once, as far as it is asked about.
type Index struct {
	source  io.ReaderAt
	demuxer Demuxer
	offset  int64 // of the next byte to read
	block   []byte
	done    bool

	first, last *checkpoint
	tracks      []track // one for each of the demuxer's streams
	duration    time.Duration
}

// track is the key frames of one stream.
type track struct {
	keys []key
	// decoded is the DTS of the latest frame.
	decoded time.Duration
	// atKey says that only gaps and leading pictures have come since the last key frame.
	atKey bool
}

// key is a key frame.
type key struct {
	pts time.Duration
	// earliest is the time of its first leading picture, if those can be decoded from it.
	earliest time.Duration
	// until is when an atlas frame stops applying, if gaps follow it.
	until   time.Duration
	hasRASL bool
	from    *checkpoint
}

// NewIndex takes the Rate and MaxBytes of a Demuxer. It reads nothing yet.
func NewIndex(source io.ReaderAt, rate nalu.Ratio, maxBytes int) *Index {
	x := &Index{source: source, demuxer: Demuxer{Rate: rate, MaxBytes: maxBytes, Warn: func(error) {}, headsOnly: true}}
	x.first = x.demuxer.checkpoint()
	x.last = x.first
	return x
}

// Duration reads the rest of the file. A damaged one lasts as long as it can be played.
// An error is the source's, and the call may be repeated.
func (x *Index) Duration() (time.Duration, error) {
	for !x.done {
		if err := x.extend(); err != nil {
			return 0, err
		}
	}
	return x.duration, nil
}

// Seek gives a Demuxer that begins with the last group of frames that starts at or
// before a time, and the time of that group. The caller sets its Warn.
func (x *Index) Seek(to time.Duration) (d *Demuxer, start time.Duration, err error) {
	for to > 0 && !x.done && !x.hasPassed(to) {
		if err := x.extend(); err != nil {
			return nil, 0, err
		}
	}
	d = &Demuxer{Rate: x.demuxer.Rate, MaxBytes: x.demuxer.MaxBytes}
	start, from := x.entryBefore(to)
	d.resume(from, start)
	return d, start, nil
}

func (x *Index) hasPassed(t time.Duration) bool {
	return len(x.tracks) > 0 && !slices.ContainsFunc(x.tracks, func(tr track) bool { return tr.decoded <= t })
}

// extend takes in one more batch, or one more block of the file.
func (x *Index) extend() error {
	items, err := x.demuxer.Next()
	switch {
	case len(items) > 0:
		x.add(items)
	case err != nil || x.demuxer.splitter.Ended:
		x.done = true
	default:
		if x.block == nil {
			x.block = make([]byte, indexBlockSize)
		}
		n, err := x.source.ReadAt(x.block, x.offset)
		x.offset += int64(n)
		x.demuxer.Write(x.block[:n])
		if !errors.Is(err, io.EOF) {
			return err
		}
		x.demuxer.End()
	}
	return nil
}

func (x *Index) add(items []Item) {
	for len(x.tracks) < len(x.demuxer.Streams) {
		x.tracks = append(x.tracks, track{})
	}
	for _, item := range items {
		x.tracks[slices.Index(x.demuxer.Streams, item.Stream)].add(item.Frame, x.last)
		x.duration = max(x.duration, item.PTS+item.Duration)
	}
	if x.demuxer.Offset()-x.last.position.Offset >= checkpointSpacing {
		x.last = x.demuxer.checkpoint()
	}
}

func (tr *track) add(f *Frame, from *checkpoint) {
	tr.decoded = f.DTS
	if f.Key {
		tr.keys = append(tr.keys, key{pts: f.PTS, earliest: f.PTS, from: from})
		tr.atKey = true
		return
	}
	if !tr.atKey {
		return
	}
	switch k := &tr.keys[len(tr.keys)-1]; {
	case f.IsGap():
		k.until = f.PTS + f.Duration
	case f.PTS < k.pts:
		k.earliest = min(k.earliest, f.PTS)
		k.hasRASL = k.hasRASL || f.Has(nalu.SkippedSlice)
	default:
		tr.atKey = false
	}
}

// starts lists the times at which decoding can begin with the key frame, the later first.
func (k key) starts() []time.Duration {
	if k.hasRASL || k.earliest == k.pts {
		return []time.Duration{k.pts}
	}
	return []time.Duration{k.pts, k.earliest}
}

// upTo gives the key frames that are shown, or whose leading pictures begin, by a time.
func (tr *track) upTo(t time.Duration) []key {
	return tr.keys[:sort.Search(len(tr.keys), func(i int) bool { return tr.keys[i].earliest > t })]
}

// entryBefore finds the last time up to t at which every stream can begin, and where to read from for it.
func (x *Index) entryBefore(t time.Duration) (time.Duration, *checkpoint) {
	if len(x.tracks) == 0 {
		return 0, x.first
	}
	video := max(slices.IndexFunc(x.demuxer.Streams, func(s *Stream) bool { return s.codec != volume.AtlasCodec }), 0)
	for _, k := range slices.Backward(x.tracks[video].upTo(t)) {
		for _, start := range k.starts() {
			if from := x.checkpointFor(start); start <= t && from != nil {
				return start, from
			}
		}
	}
	return 0, x.first
}

// checkpointFor gives nil if some stream cannot begin at the time.
func (x *Index) checkpointFor(start time.Duration) *checkpoint {
	var needed []*checkpoint
	for _, tr := range x.tracks {
		keys := tr.upTo(start)
		if len(keys) == 0 {
			continue // it begins later
		}
		k := keys[len(keys)-1]
		if !slices.Contains(k.starts(), start) && start >= k.until {
			return nil
		}
		needed = append(needed, k.from)
	}
	return slices.MinFunc(needed, func(a, b *checkpoint) int { return cmp.Compare(a.position.Offset, b.position.Offset) })
}

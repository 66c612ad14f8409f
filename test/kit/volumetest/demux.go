package volumetest

import (
	"slices"
	"testing"

	"gortp/internal/volume"
	"gortp/internal/volume/demux"
)

// Item is a frame with its stream's format at the time.
type Item struct {
	demux.Item
	Format volume.Format
	// Discont is for a test to set.
	Discont bool
}

// Demux gives a stream's frames. It writes the stream in chunks of a size.
func Demux(stream []byte, chunk int) (items []Item, warnings []error, err error) {
	return Resume(&demux.Demuxer{MaxBytes: volume.DefaultMaxBytes}, stream, chunk)
}

// Resume is Demux with a given Demuxer, which may come from a seek.
func Resume(d *demux.Demuxer, stream []byte, chunk int) (items []Item, warnings []error, err error) {
	d.Warn = func(err error) { warnings = append(warnings, err) }
	drain := func() error {
		for {
			batch, err := d.Next()
			if len(batch) == 0 {
				return err
			}
			for _, it := range batch {
				items = append(items, Item{Item: it, Format: *it.Stream.Format})
			}
		}
	}
	for data := range slices.Chunk(stream[d.Offset():], chunk) {
		d.Write(data)
		if drain() != nil {
			break
		}
	}
	d.End()
	err = drain()
	return items, warnings, err
}

// MustDemux fails on any error or warning.
func MustDemux(tb testing.TB, stream []byte) []Item {
	tb.Helper()
	items, warnings, err := Demux(stream, 4096)
	if err != nil || len(warnings) > 0 {
		tb.Fatal(err, warnings)
	}
	return items
}

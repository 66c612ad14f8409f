package paramsets

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"gortp/internal/bitstream/nalu"
)

// Classify checks units that came out of band, and copies the good ones. The
// error names each that was skipped.
func Classify(codec *nalu.Codec, units [][]byte) (good []nalu.Unit, err error) {
	var errs []error
	for _, data := range units {
		switch {
		case len(data) <= nalu.HeaderSize || len(data) > MaxSize:
			errs = append(errs, fmt.Errorf("an out-of-band unit has %d bytes, and must have 3 to %d", len(data), MaxSize))
		case codec.Kind(nalu.HeaderOf(data)) == nalu.Unspecified:
			errs = append(errs, fmt.Errorf("an out-of-band unit is of type %d, which decoders do not take", codec.Type.Get(nalu.HeaderOf(data))))
		default:
			good = append(good, codec.Unit(bytes.Clone(data)))
		}
	}
	return good, errors.Join(errs...)
}

// Announce takes the result of Classify. Units that it was given before change
// nothing, since the stream may have replaced them by now.
func (f *Feed) Announce(units []nalu.Unit) {
	var extras []nalu.Unit
	for i := range units {
		u := &units[i]
		if !u.Kind.IsParameterSet() && u.Kind != nalu.AdaptationSet {
			extras = append(extras, *u)
		} else if known := f.announced.find(u); known == nil || !bytes.Equal(known.Data, u.Data) {
			f.announced.Put(u)
			f.store(u)
		}
	}
	f.announced.NextAccessUnit()
	if !slices.EqualFunc(extras, f.announcedExtras, func(a, b nalu.Unit) bool { return bytes.Equal(a.Data, b.Data) }) {
		f.announcedExtras = extras
		f.extras = slices.Clone(extras)
		f.settled = false
	}
}

// RepeatAnnounced has all that came out of band, or what the stream has replaced
// it with, go with the next access unit.
func (f *Feed) RepeatAnnounced() {
	for _, stored := range f.sets {
		if f.announced.lookUp(stored.Kind, stored.id) != nil {
			stored.delivery = pending
		}
	}
	f.extras = slices.Clone(f.announcedExtras)
	f.settled = false
}

// Restart forgets the sets of the stream, and begins again from those that came out of band.
func (f *Feed) Restart() {
	f.Clear()
	f.late = f.late[:0]
	f.current = nalu.IDSet{}
	f.inspector = nil
	for _, stored := range f.announced.sets {
		f.store(&stored.Unit)
	}
	f.RepeatAnnounced()
}

// HasOutOfBandFrame reports whether an out-of-band slice, which V3C allows, is
// still to be passed on and is not in the next access unit.
func (f *Feed) HasOutOfBandFrame(next []nalu.Unit) bool {
	return slices.ContainsFunc(f.extras, func(extra nalu.Unit) bool {
		return extra.Kind.IsSlice() && !slices.ContainsFunc(next, sameAs(&extra))
	})
}

// OutOfBandFrame gives the out-of-band units as an access unit of their own.
func (f *Feed) OutOfBandFrame(filter Filter) []nalu.Unit {
	units := f.extras
	f.extras = nil
	return f.Complete(units, filter)
}

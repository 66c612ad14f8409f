package paramsets

import (
	"bytes"
	"slices"

	"gortp/internal/bitstream/nalu"
)

// maxLate bounds the APS of one access unit that wait for its end. No codec has more ids.
const maxLate = 64

// Filter picks the units that are passed on.
type Filter interface{ Keeps(*nalu.Unit) bool }

// Feed is a Store that knows which sets the decoder behind it still lacks, and
// adds them to the access units that are passed on.
type Feed struct {
	Store
	// late are the APS after the first slice of the last access unit. They are
	// stored with the next one, since that slice needs those that they replace.
	late []set

	// announced has the sets that came out of band, and announcedExtras the units
	// of other kinds that came with the last of them.
	announced       Store
	announcedExtras []nalu.Unit
	// extras are those of announcedExtras that are still to be passed on.
	extras []nalu.Unit

	// mayBePending is false only if Complete has nothing to add.
	mayBePending bool
}

// NewFeed starts with no sets.
func NewFeed(codec *nalu.Codec) Feed {
	return Feed{Store: NewStore(codec), announced: NewStore(codec)}
}

// Observe stores the sets of an access unit, whether or not it will be passed on.
func (f *Feed) Observe(units []nalu.Unit) {
	f.storeLate()
	var before nalu.KindSet
	for i := range units {
		u := &units[i]
		isAdaptationSet := f.codec.IsAdaptationSet(u.Header)
		switch {
		case isAdaptationSet && before.HasSlice() && len(f.late) < maxLate && len(u.Data) <= MaxSize:
			f.keepLate(u)
		case isAdaptationSet || u.Kind.IsParameterSet():
			f.Put(u)
			f.mayBePending = true
		}
		before |= 1 << u.Kind
	}
	f.NextAccessUnit()
}

func (f *Feed) keepLate(u *nalu.Unit) {
	f.late = slices.Grow(f.late, 1)[:len(f.late)+1] // with the memory of an earlier one
	f.late[len(f.late)-1].overwrite(f.codec, u)
}

func (f *Feed) storeLate() {
	for i := range f.late {
		if stored := f.put(&f.late[i].Unit); stored != nil {
			stored.pending = f.late[i].pending
			f.mayBePending = true
		}
	}
	f.late = f.late[:0]
}

// Repeat has all sets go with the next access unit.
func (f *Feed) Repeat() {
	for _, stored := range f.sets {
		stored.pending = true
	}
	for i := range f.late {
		f.late[i].pending = true
	}
	f.mayBePending = true
}

// List gives the sets that SDP can carry and the filter, if any, keeps, in the
// order of their kinds. Their bytes never change.
func (f *Feed) List(filter Filter) (sets [][]byte) {
	for _, stored := range f.sets {
		if stored.Kind.IsParameterSet() && (filter == nil || filter.Keeps(&stored.Unit)) {
			sets = append(sets, stored.Data)
		}
	}
	return sets
}

// Complete takes what is passed on of the access unit that was last observed, and
// adds the sets that the decoder lacks. These are valid until the next Observe.
func (f *Feed) Complete(units []nalu.Unit, filter Filter) []nalu.Unit {
	f.Delivered(units)
	if !f.mayBePending || !nalu.KindsOf(units).HasSlice() {
		return units
	}
	f.mayBePending = false
	for _, stored := range f.sets {
		switch {
		case !stored.pending:
		case filter.Keeps(&stored.Unit):
			units = nalu.Insert(units, stored.Unit)
			stored.pending = false
		default:
			f.mayBePending = true
		}
	}
	for _, extra := range f.extras {
		units = nalu.Insert(units, extra)
	}
	f.extras = nil
	return units
}

// Delivered is Complete for units to which nothing can be added.
func (f *Feed) Delivered(units []nalu.Unit) {
	if !f.mayBePending && len(f.late) == 0 {
		return
	}
	var before nalu.KindSet
	for i := range units {
		u := &units[i]
		if before.HasSlice() && f.codec.IsAdaptationSet(u.Header) {
			f.deliveredLate(u)
		} else if stored := f.find(u); stored != nil {
			stored.pending = false
		}
		if len(f.extras) > 0 {
			f.extras = slices.DeleteFunc(f.extras, sameAs(u))
		}
		before |= 1 << u.Kind
	}
}

func (f *Feed) deliveredLate(u *nalu.Unit) {
	for i := range f.late {
		if bytes.Equal(f.late[i].Data[nalu.HeaderSize:], u.Data[nalu.HeaderSize:]) {
			f.late[i].pending = false
		}
	}
}

func sameAs(u *nalu.Unit) func(nalu.Unit) bool {
	return func(other nalu.Unit) bool { return bytes.Equal(other.Data, u.Data) }
}

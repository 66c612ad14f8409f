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

	// current has the ids of the APS that have come since the last Doubt.
	current nalu.IDSet
	// inspector has seen the sets up to the version inspected. It is nil until it is needed.
	inspector   nalu.Inspector
	inspectable nalu.Inspectable
	inspected   uint64

	// settled says that there is nothing to add, which spares most access units the search.
	settled bool
}

// NewFeed starts with no sets.
func NewFeed(codec nalu.Inspectable) Feed {
	return Feed{Store: NewStore(codec.Codec), announced: NewStore(codec.Codec), inspectable: codec}
}

// Observe stores the sets of an access unit, whether or not it will be passed on.
func (f *Feed) Observe(units []nalu.Unit) {
	f.storeLate()
	afterSlice := false
	for i := range units {
		switch u := &units[i]; {
		case u.Kind.IsSlice():
			afterSlice = true
		case u.Kind.IsParameterSet():
			f.store(u)
		case !f.codec.IsAdaptationSet(u.Header):
		case afterSlice && len(f.late) < maxLate && len(u.Data) <= MaxSize:
			f.keepLate(u)
		default:
			f.store(u)
		}
	}
	f.NextAccessUnit()
}

func (f *Feed) store(u *nalu.Unit) *set {
	f.settled = false
	stored := f.put(u)
	if stored != nil && stored.Kind == nalu.AdaptationSet {
		f.current.Add(stored.id)
	}
	return stored
}

func (f *Feed) keepLate(u *nalu.Unit) {
	f.settled = false
	f.late = slices.Grow(f.late, 1)[:len(f.late)+1] // with the memory of an earlier one
	f.late[len(f.late)-1].overwrite(f.codec, u)
}

func (f *Feed) storeLate() {
	for i := range f.late {
		if stored := f.store(&f.late[i].Unit); stored != nil {
			stored.delivery = f.late[i].delivery
		}
	}
	f.late = f.late[:0]
}

// Repeat has all sets go with the next access unit.
func (f *Feed) Repeat() {
	f.settled = false
	for _, stored := range f.sets {
		stored.repeat()
	}
	for i := range f.late {
		f.late[i].repeat()
	}
}

func (stored *set) repeat() {
	if stored.delivery == delivered {
		stored.delivery = repeated
	} else {
		stored.delivery = pending
	}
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
//
// Where a sequence set is added, all APS are too. Elsewhere an APS waits for a
// picture that refers to it, so that a stream which sees to its own entry points
// gets nothing that it has no use for.
func (f *Feed) Complete(units []nalu.Unit, filter Filter) []nalu.Unit {
	return f.complete(units, filter, nil)
}

// CompleteStart is Complete for the first units of an access unit. It adds all
// APS, since the slices to come may refer to any.
func (f *Feed) CompleteStart(units []nalu.Unit, filter Filter) []nalu.Unit {
	return f.complete(units, filter, &anyAdaptationSet)
}

var anyAdaptationSet = nalu.Needs{Lacks: nalu.UnnamedSets}

// complete reads the needs from the units if they are nil and an APS is pending.
func (f *Feed) complete(units []nalu.Unit, filter Filter, needs *nalu.Needs) []nalu.Unit {
	if f.settled {
		return units
	}
	f.Delivered(units)
	kinds := nalu.KindsOf(units)
	if !kinds.HasSlice() {
		return units
	}
	var inspected nalu.Needs
	isNeeded := func(aps *set) bool {
		if needs == nil {
			inspected = f.Inspect(units)
			needs = &inspected
		}
		// A decoder does not decode the RASL pictures of the key picture that it begins at.
		skipped := aps.delivery == repeated && kinds&nalu.SliceKinds == 1<<nalu.SkippedSlice
		return needs.Lacks&nalu.UnnamedSets != 0 || needs.AdaptationSets.Has(aps.id) && !skipped
	}

	f.settled = true
	for _, stored := range f.sets {
		switch {
		case stored.delivery == delivered:
		case filter.Keeps(&stored.Unit) && (stored.Kind != nalu.AdaptationSet || isNeeded(stored)):
			units = nalu.Insert(units, stored.Unit)
			stored.delivery = delivered
			if stored.Kind == nalu.SequenceSet {
				needs = &anyAdaptationSet
			}
		default:
			f.settled = false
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
	var before nalu.KindSet
	for i := range units {
		u := &units[i]
		if before.HasSlice() && f.codec.IsAdaptationSet(u.Header) {
			f.deliveredLate(u)
		} else if stored := f.find(u); stored != nil {
			stored.delivery = delivered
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
			f.late[i].delivery = delivered
		}
	}
}

func sameAs(u *nalu.Unit) func(nalu.Unit) bool {
	return func(other nalu.Unit) bool { return bytes.Equal(other.Data, u.Data) }
}

package paramsets

import "gortp/internal/bitstream/nalu"

// Inspect reads what the pictures of the access unit that was last observed need.
// It leaves out an APS that the access unit brings in time.
func (f *Feed) Inspect(units []nalu.Unit) nalu.Needs {
	f.prepareInspector()
	var (
		all     nalu.Needs
		brought nalu.IDSet
		// start is what the latest slice says of its picture's start.
		start nalu.Lacks
		// Only the first slice can show that the access unit lacks a layer.
		ignored = nalu.LacksStart
	)
	for i := range units {
		u := &units[i]
		position := f.inspector.Analyze(u.Data)
		if kind, id, ok := f.key(u); ok && kind == nalu.AdaptationSet {
			brought.Add(id)
		}
		if !u.Kind.IsSlice() {
			continue
		}
		if position != nalu.SamePicture {
			all.Lacks |= start
		}
		needs := f.inspector.Needs(u.Data)
		start = needs.Lacks & nalu.LacksStart
		all.Lacks |= needs.Lacks &^ ignored
		all.AdaptationSets = all.AdaptationSets.Union(needs.AdaptationSets.Without(brought))
		all.AnyAdaptationSet = all.AnyAdaptationSet || needs.AnyAdaptationSet
		ignored |= nalu.LacksLowerLayer
	}
	all.Lacks |= start
	return all
}

// prepareInspector catches up, since most access units are never inspected.
func (f *Feed) prepareInspector() {
	if f.inspector == nil {
		f.inspector = f.codec.NewInspector()
	} else if f.inspected == f.version {
		f.inspector.Interrupt()
		return
	}
	for _, stored := range f.sets {
		f.inspector.Analyze(stored.Data)
	}
	f.inspected = f.version
	f.inspector.Interrupt()
}

// Doubt says that data is missing here. Encoders reuse the ids of APS all the
// time, so any that is stored may have been replaced unseen.
func (f *Feed) Doubt() {
	f.storeLate()
	f.current = nalu.IDSet{}
}

// HasCurrent reports whether each of these APS has come since the last Doubt.
func (f *Feed) HasCurrent(ids nalu.IDSet) bool { return ids.Without(f.current) == nalu.IDSet{} }

package paramsets

import "gortp/internal/bitstream/nalu"

// Inspect reads what the pictures of the access unit that was last observed need.
// It leaves out an APS that the access unit brings in time.
func (f *Feed) Inspect(units []nalu.Unit) nalu.Needs {
	f.prepareInspector()
	var (
		all     nalu.Needs
		brought nalu.IDSet
		// Only the first slice can show that the access unit lacks a layer.
		ignored nalu.Lacks
	)
	for i := range units {
		u := &units[i]
		f.inspector.Analyze(u.Data)
		if kind, id, _ := f.key(u); kind == nalu.AdaptationSet {
			brought.Add(id)
		}
		if u.Kind.IsSlice() {
			needs := f.inspector.Needs(u.Data)
			all.Lacks = all.Lacks&^nalu.LacksStart | needs.Lacks&^ignored
			all.AdaptationSets = all.AdaptationSets.Union(needs.AdaptationSets.Without(brought))
			ignored = nalu.LacksLowerLayer
		}
	}
	return all
}

// prepareInspector catches up, since most access units are never inspected.
func (f *Feed) prepareInspector() {
	if f.inspector == nil {
		f.inspector = f.inspectable.NewInspector()
	}
	if f.inspected != f.version { // for speed
		f.inspected = f.version
		for _, stored := range f.sets {
			f.inspector.Analyze(stored.Data)
		}
	}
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

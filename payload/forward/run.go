package forward

import "gortp/payload"

// MaxRun is the most packets in a Run.
const MaxRun = 64

// Run describes the packets in the middle of a fragmented frame, which all share one
// fate. It is for a caller that can handle those itself more cheaply than by Push,
// as one in another language can. Others have no use for it.
//
// A packet belongs to the run if it directly follows the one before, has its timestamp,
// SSRC and payload type, has no marker, and has a payload that starts with Prefix and
// goes on after it.
type Run struct {
	// Prefix is valid until the next call of the Filter.
	Prefix []byte
	// Dropped says that the packets go no further. Otherwise each is forwarded as it
	// is, with Offset added to its sequence number.
	Dropped bool
	Offset  uint16
}

// run is what the formats note of a packet that the middle of its frame may follow.
// Each packet clears it.
type run struct {
	open bool
	// prefix has room for the longest VP9 descriptor.
	prefix     [8]byte
	prefixSize int
	// These say how the meter counts the bytes.
	layer, temporal uint8
	own             bool
}

// Run gives the run that may follow the last packet, if there is one.
func (f *Filter) Run() (r Run, ok bool) {
	w := &f.window
	last := w.at(w.newest)
	if !f.run.open || f.in.index != w.newest || last.hadMarker || last.fate != sent && last.fate != closed {
		return Run{}, false
	}
	return Run{Prefix: f.run.prefix[:f.run.prefixSize], Dropped: last.fate == closed, Offset: uint16(w.next) - uint16(w.newest+1)}, true
}

// EndRun takes the number and the total size of the packets that the caller has handled
// since Run. It must come before any other call but SourceOf.
func (f *Filter) EndRun(packets, bytes int) {
	_, ok := f.Run()
	f.run.open = false
	if !ok || packets <= 0 {
		return
	}
	packets = min(packets, MaxRun)
	f.window.repeatNewest(packets)
	f.pacer.add(f.run.layer, f.run.temporal, bytes, f.run.own)
	f.stats.Packets += uint64(packets)
	f.stats.Fragment += uint64(packets)
	if f.window.at(f.window.newest).fate == closed {
		f.stats.Dropped[payload.Layer] += uint64(packets)
		f.output.lastDiscarded.index = f.window.newest
	}
}

package datagram

import (
	"math"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket/layers"
)

// maxUnfinished bounds the datagrams that wait for fragments. A new one takes the oldest's place.
const maxUnfinished = 64

// fragmentKey is what the IP fragments of one datagram share.
type fragmentKey struct {
	source, destination netip.Addr
	id                  uint32
}

// fragment is an IPv4 or IPv6 fragment.
type fragment struct {
	id       uint32
	protocol layers.IPProtocol
	offset   int
	last     bool
	data     []byte
}

// unfinished is a datagram of which some fragments have come.
type unfinished struct {
	fragmentKey // zero once it is whole
	data        []byte
	offsets     []int
	received    int
	size        int // 0 until the last fragment has come
}

// reassembler joins the datagrams of a sender whose MTU is larger than its path's.
type reassembler struct {
	slots  [maxUnfinished]unfinished
	oldest int
	// incomplete counts the datagrams that were begun and not completed.
	incomplete int
}

// add gives the UDP datagram that a fragment completes, or nil. Fragments that
// the capture truncated cannot be joined, so there the first stands for all.
func (r *reassembler) add(source, destination netip.Addr, f fragment, truncated bool) []byte {
	end := f.offset + len(f.data)
	switch {
	case f.protocol != layers.IPProtocolUDP || end > math.MaxUint16:
		return nil
	case truncated && f.offset == 0:
		return f.data
	case truncated:
		return nil
	}
	u := r.find(fragmentKey{source, destination, f.id})
	if slices.Contains(u.offsets, f.offset) {
		return nil
	}
	if end > len(u.data) {
		u.data = append(u.data, make([]byte, end-len(u.data))...)
	}
	u.offsets = append(u.offsets, f.offset)
	u.received += copy(u.data[f.offset:], f.data)
	if f.last {
		u.size = end
	}
	if u.received != u.size {
		return nil
	}
	u.fragmentKey = fragmentKey{}
	r.incomplete--
	return u.data[:u.size]
}

func (r *reassembler) find(key fragmentKey) *unfinished {
	for i := range r.slots {
		if r.slots[i].fragmentKey == key {
			return &r.slots[i]
		}
	}
	r.incomplete++
	u := &r.slots[r.oldest]
	r.oldest = (r.oldest + 1) % maxUnfinished
	*u = unfinished{fragmentKey: key, data: u.data[:0], offsets: u.offsets[:0]}
	return u
}

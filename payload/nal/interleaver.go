package nal

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gortp/payload"
	"gortp/payload/internal/reuse"
	"gortp/payload/internal/wire"
)

// ErrDepackBufCap reports units that a receiver's buffer cannot hold.
var ErrDepackBufCap = errors.New("the receiver's depack-buf-cap is too small to interleave this stream")

const (
	// maxDepth keeps the step between two units on the wire, skipped numbers
	// included, under the 32768 that section 4.4 can tell from a step back.
	maxDepth = 8191
	// leastBudget leaves room for pictures larger than the first, since a
	// receiver that was set up by SDP never hears of a new value.
	leastBudget = 1 << 20
	// maxBlock bounds the bytes that wait for their block to fill, however large the receiver's buffer is.
	maxBlock = 8 << 20
)

// interleaver sends blocks of up to MaxDONDiff+1 units: first every second
// packet's worth, then the others. A burst of loss thus hits units that are not
// neighbours, which a decoder conceals better.
//
// It also follows the receiver's buffer (section 6). Where that would pass half
// of DepackBufBytes it skips MaxDONDiff numbers, so that the next unit empties it.
type interleaver struct {
	writer *wire.Writer
	params Params
	tight  bool // the budget is the receiver's cap, and cannot grow

	units   []unit
	origins []origin // one for each unit
	size    int
	shelf   reuse.Shelf
	serial  int

	don uint16
	// resident has the sizes of the units that the receiver still holds.
	resident     []int
	residentSize int
	runs, order  []run
}

type origin struct {
	at         payload.Timing
	accessUnit int
	last       bool
}

// run is the units of one packet, or one fragmented unit.
type run struct {
	start, end int
	marker     bool
}

// plan gives the parameters that the units can be sent under.
func (v *interleaver) plan(units []unit, maxDONDiff int, bufCap uint32) Params {
	if maxDONDiff <= 0 {
		return Params{}
	}
	size := 0
	largest := 0
	for i := range units {
		size += len(units[i].Data)
		largest = max(largest, len(units[i].Data))
	}
	budget := uint64(v.params.DepackBufBytes)
	if budget == 0 || uint64(largest) > budget/2 {
		budget = max(leastBudget, 8*uint64(size))
	}
	if bufCap == 0 {
		bufCap = math.MaxUint32
	}
	v.tight = budget >= uint64(bufCap)
	return Params{MaxDONDiff: min(maxDONDiff, maxDepth), DepackBufBytes: uint32(min(budget, uint64(bufCap)))}
}

func (v *interleaver) restart(params Params) error {
	err := v.flush()
	if params.MaxDONDiff != v.params.MaxDONDiff {
		v.skip()
	}
	v.params = params
	return err
}

func (v *interleaver) budget() int { return int(min(v.params.DepackBufBytes, math.MaxInt32)) }

func (v *interleaver) add(units []unit, at payload.Timing, endsAccessUnit bool) error {
	for i, u := range units {
		if err := v.makeRoom(len(u.Data)); err != nil {
			return err
		}
		waits := len(u.Data) <= maxBlock || v.tight
		if waits {
			u.Data = v.shelf.Copy(u.Data)
		}
		v.units = append(v.units, u)
		v.size += len(u.Data)
		v.origins = append(v.origins, origin{at, v.serial, endsAccessUnit && i == len(units)-1})
		if !waits {
			if err := v.flush(); err != nil {
				return err
			}
		}
	}
	if endsAccessUnit {
		v.serial++
	}
	// On a tight budget a full block waits, in case makeRoom needs its last unit.
	if len(v.units) > v.params.MaxDONDiff && !v.tight {
		return v.flush()
	}
	return nil
}

// makeRoom sends the block if a unit of this size cannot join it.
func (v *interleaver) makeRoom(size int) error {
	switch half := v.budget() / 2; {
	case size > half && len(v.units) > 0:
		// Leave the receiver with a single unit, to make way for this large one.
		if err := v.send(len(v.units)-1, false); err != nil {
			return err
		}
		return v.send(1, true)
	case len(v.units) > v.params.MaxDONDiff || v.size+size > min(half, v.budget()-v.residentSize, maxBlock):
		return v.flush()
	}
	return nil
}

func (v *interleaver) flush() error { return v.send(len(v.units), false) }

func (v *interleaver) discard() {
	v.remove(len(v.units))
	v.serial++
}

// send sends the first units as a block.
func (v *interleaver) send(count int, emptyReceiver bool) error {
	if count == 0 {
		return nil
	}
	defer v.remove(count)
	size := 0
	for _, u := range v.units[:count] {
		size += len(u.Data)
	}
	if need := v.residentSize + size; need > v.budget() {
		return fmt.Errorf("%w: it is %d bytes, and %d are needed", ErrDepackBufCap, v.budget(), need)
	}
	if emptyReceiver || v.residentSize+size > v.budget()/2 {
		v.skip()
	}
	for _, r := range v.arrange(count) {
		v.writer.Write(v.units[r.start:r.end], v.don+uint16(r.start), r.marker, v.origins[r.start].at)
	}
	v.don += uint16(count)

	for _, u := range v.units[:count] {
		v.resident = append(v.resident, len(u.Data))
		v.residentSize += len(u.Data)
	}
	released := max(len(v.resident)-v.params.MaxDONDiff, 0)
	for _, size := range v.resident[:released] {
		v.residentSize -= size
	}
	v.resident = slices.Delete(v.resident, 0, released)
	return nil
}

func (v *interleaver) skip() {
	if len(v.resident) > 0 {
		v.don += uint16(v.params.MaxDONDiff)
	}
	v.resident = v.resident[:0]
	v.residentSize = 0
}

// arrange puts the first units into runs, in transmission order.
func (v *interleaver) arrange(count int) []run {
	v.runs = v.runs[:0]
	longest := (v.params.MaxDONDiff + 1) / 2 // so that a full block has two runs to swap
	for start := 0; start < count; {
		end := start + 1
		for v.writer.Aggregate && end < min(count, start+longest) && v.origins[end].accessUnit == v.origins[start].accessUnit {
			end++
		}
		end = start + v.writer.Run(v.units[start:end])
		v.runs = append(v.runs, run{start: start, end: end})
		start = end
	}

	early := func(i int) bool { return i%2 == 1 || i == len(v.runs)-1 }
	for i, r := range v.runs {
		if !v.origins[r.end-1].last {
			continue
		}
		// The marker goes on the access unit's last packet on the wire (section 4.1).
		marked := i
		for j := i; j >= 0 && v.origins[v.runs[j].start].accessUnit == v.origins[r.start].accessUnit; j-- {
			if !early(j) {
				marked = j
				break
			}
		}
		v.runs[marked].marker = true
	}

	v.order = v.order[:0]
	for _, pass := range [...]bool{true, false} {
		for i, r := range v.runs {
			if early(i) == pass {
				v.order = append(v.order, r)
			}
		}
	}
	return v.order
}

func (v *interleaver) remove(count int) {
	for _, u := range v.units[:count] {
		v.size -= len(u.Data)
		v.shelf.Release(u.Data)
	}
	v.units = slices.Delete(v.units, 0, count)
	v.origins = slices.Delete(v.origins, 0, count)
}

package depack

import (
	"fmt"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/internal/times"
)

// Report is where every stage counts and warns.
type Report struct {
	payload.Stats
	OnWarning        func(payload.Reason, error)
	OnKeyframeNeeded func()
	OnSource         func(ssrc uint32)
}

func (r *Report) drop(reason payload.Reason, err error) {
	r.Dropped[reason]++
	r.OnWarning(reason, err)
}

func tooLarge(what, setting string, limit int) error {
	return fmt.Errorf("%s is larger than the %d bytes of %s", what, limit, setting)
}

// stamp is the time of a unit.
type stamp struct {
	payload.Timing
	timestamp uint32
}

// head is what the first packet of a unit has of it.
type head struct {
	at     stamp
	don    uint16
	header nalu.Header
	kind   nalu.Kind
	// body is the first bytes after the header, or all of them if whole is set.
	body  []byte
	whole bool
}

func headOf(codec *nalu.Codec, unit []byte, at stamp) head {
	u := codec.Unit(unit)
	return head{at: at, header: u.Header, kind: u.Kind, body: unit[nalu.HeaderSize:], whole: true}
}

// unitSink is a stage that takes units in pieces, so that they are copied straight to their place.
type unitSink interface {
	begin(*head)
	write(data []byte)
	// end completes the unit, with these bits added to its header.
	end(flags nalu.Header)
	// abort takes back the unit that was begun.
	abort()
	// frame is what write appends to, if that is the frame itself. Otherwise it is nil.
	frame() *frameBuffer

	// expect says which unit is next, whether or not it will come.
	expect(*head)
	// mark follows the last unit of a packet with the marker.
	mark(timestamp uint32)
	// lose says that units are missing here.
	lose()
	// announce takes out-of-band units.
	announce([]nalu.Unit)
}

// accessUnit is units in decoding order, with what is known of their history.
type accessUnit struct {
	units []nalu.Unit
	kinds nalu.KindSet
	// frame has the units, each after room for its prefix. A stage that adds or
	// removes a unit sets it to nil.
	frame  []byte
	memory payload.Memory
	at     stamp
	// times is set by the stage of that name.
	times times.Times
	// picture is what its last picture tells.
	picture nalu.Picture
	harm    harm
	// gaps counts the places where data is missing, from the start of the stream to its last unit.
	gaps uint64
	// revision changes whenever Stages.ParameterSets does.
	revision revision
}

// harm is what may be wrong with an access unit.
type harm uint8

const (
	headless    harm = 1 << iota // it follows a gap, which may have held its first units
	holed                        // data is missing inside it or at its end
	damaged                      // a unit has its F bit set
	oversized                    // it passed a limit, and only its parameter sets are of use
	undecodable                  // it may refer to what is missing
)

// revision stands for the parameter sets that describe a frame.
type revision struct{ version, layers uint64 }

// accessUnitSink is a stage that takes access units. It may change them, and keeps no reference.
type accessUnitSink interface{ push(*accessUnit) }

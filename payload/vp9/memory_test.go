package vp9_test

import (
	"bytes"
	"errors"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/vp9test"
)

// splicer is a Memory whose owner takes the middles of frames, as the elements do.
type splicer struct {
	grown          int
	prefix, room   []byte
	packets, bytes int
}

func (s *splicer) Grow(frame []byte, n int) []byte {
	s.grown++
	return append(make([]byte, 0, len(frame)+n+1<<16), frame...)
}

func (s *splicer) Expect(prefix, room []byte) {
	*s = splicer{grown: s.grown, prefix: prefix, room: room}
}

func (s *splicer) Collect() (packets, bytes int) {
	s.room = nil
	return s.packets, s.bytes
}

func (s *splicer) take(p *rtp.Packet) bool {
	rest, ok := bytes.CutPrefix(p.Payload, s.prefix)
	if !ok || p.Marker || s.bytes+len(rest) > len(s.room) {
		return false
	}
	s.bytes += copy(s.room[s.bytes:], rest)
	s.packets++
	return true
}

func TestFramesAreBuiltOnceInTheCallersMemory(t *testing.T) {
	superframes := vp9test.Sample(t, "l3t3")
	packets := packetize(t, &vp9.Packetizer{Mode: l3t3, MaxPayload: 200}, superframes)
	var memory splicer
	r := receiver{Depacketizer: vp9.Depacketizer{Memory: &memory}}
	calls := 0
	for _, p := range packets {
		if !memory.take(&p) {
			r.push(p)
			calls++
		}
	}
	vp9test.Equal(t, r.finish(), superframes)
	if memory.grown != len(superframes) || calls > 2*3*len(superframes) || r.Stats() != new(receiver).push(packets...).Stats() {
		t.Errorf("%d allocations and %d calls for %d pictures: %+v", memory.grown, calls, len(superframes), r.Stats())
	}
}

func TestZeroValuesWork(t *testing.T) {
	superframes := vp9test.Sample(t, "plain")
	var batch payload.Batch
	p := vp9.NewPacketizer()
	if err := p.Packetize(nil, superframes[0], at(0)); !errors.Is(err, payload.ErrNoSink) {
		t.Errorf("no sink gives %v", err)
	}
	for i, superframe := range superframes {
		if err := p.Packetize(&batch, superframe, at(i)); err != nil {
			t.Fatal(err)
		}
	}
	if size := len(batch.Packets[0].Payload); size != payload.DefaultMaxPayload {
		t.Errorf("a payload of %d bytes", size)
	}

	d := vp9.NewDepacketizer()
	d.KeepBeforeKeyframe = true
	d.Push(nil, payload.Timing{})
	batch.Packets[0].Payload = []byte{0x80} // calls for a warning and a key frame request
	for i := range batch.Packets {
		d.Push(&batch.Packets[i], payload.Timing{})
	}
	if got := d.Stats().Frames; got != uint64(len(superframes)-1) {
		t.Errorf("%d frames", got)
	}
}

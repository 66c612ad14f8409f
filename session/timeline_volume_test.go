package session_test

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"gortp/internal/volume/mux"
	"gortp/session/v3csession"
	"gortp/test/kit/linksim"
	vt "gortp/test/kit/volumetest"
)

// detour is a further link that the packets take from some time on.
type detour struct {
	farEnd
	from time.Duration
	link *linksim.Link
}

func (d *detour) receive(port int, datagram []byte, now time.Duration) {
	if now < d.from {
		d.farEnd.receive(port, datagram, now)
	} else {
		d.link.Send(port, datagram, now)
	}
}

func (d *detour) advance(now time.Duration) time.Duration {
	d.link.Deliver(now, d.farEnd.receive)
	return min(d.farEnd.advance(now), d.link.Next())
}

func TestAStepOfTheDelayNeverPartsThePicturesOfAVolumetricFrame(t *testing.T) {
	const groups = 9
	stream := vt.Write(4, slices.Repeat(vt.PointCloud(t), groups/3)...)
	for from := second; from < second+320*millisecond; from += 20 * millisecond {
		v := newVolumeRig(t, linksim.Config{}, stream)
		v.ownTimes = true
		v.rig.far = &detour{v, from, linksim.New(linksim.Config{Delay: 300 * millisecond})}
		v.play()
		if written := v.mux(t); written != groups {
			t.Errorf("with a step at %v: %d of %d groups", from, written, groups)
		}
	}
}

// mux counts the whole groups that a muxer makes of what came out.
func (v *volumeRig) mux(t *testing.T) (written int) {
	t.Helper()
	m := mux.New()
	for _, name := range v.names {
		in, err := m.Add(name)
		format := v.items[slices.IndexFunc(v.items, func(it vt.Item) bool { return it.Stream.Name == name })].Format
		format.Framing = v3csession.Framing(format.Codec)
		err = cmp.Or(err, in.Configure(format))
		for _, au := range v.outputs[name].got {
			err = cmp.Or(err, in.Push(format.Framing.Append(nil, au.Units...), au.PTS, au.Discontinuous))
		}
		if in.End(); err != nil {
			t.Fatal(err)
		}
	}
	for {
		group, ok, _ := m.Next()
		if !ok {
			return written
		}
		if group.Problem == nil {
			written++
		}
	}
}

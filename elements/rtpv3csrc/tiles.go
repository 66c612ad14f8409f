package rtpv3csrc

import (
	"sync"

	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/session/v3csession"
)

// tileJoiner stands between the depayloaders of an atlas's lines and the muxer,
// which has the atlas's caps from the description.
type tileJoiner struct {
	bin   *gst.Element
	input gst.Pad

	mu    sync.Mutex // also keeps the frames in order on their way to the muxer
	tiles *v3csession.Tiles
}

func newTileJoiner(bin *gst.Element, c *v3csession.Component, input gst.Pad) *tileJoiner {
	return &tileJoiner{bin: bin, input: input, tiles: v3csession.NewTiles(c, int(v3ccaps.MaxSizeBytes.Get(bin)))}
}

// connect takes the output of the depayloader of one of the atlas's lines.
func (j *tileJoiner) connect(index int, parts gst.Pad) error {
	j.bin.ProbeBuffers(parts, func(part gst.Input) (keep bool) {
		j.mu.Lock()
		defer j.mu.Unlock()
		j.push(j.tiles.Push(index, v3csession.Frame{Data: part.Data, PTS: part.Timing().PTS, AfterLoss: part.Has(gst.Discont)}))
		return false
	})
	j.bin.ProbeEvents(parts, func(e gst.Event) {
		if e.Type() != gst.EventEOS {
			return
		}
		j.mu.Lock()
		defer j.mu.Unlock()
		frames, last := j.tiles.End(index)
		j.push(frames)
		if last {
			j.input.SendEvent(gst.NewEOS())
		}
	})
	return nil
}

func (j *tileJoiner) push(frames []v3csession.Frame) {
	for _, frame := range frames {
		buffer := gst.NewBuffer(frame.Data)
		buffer.SetTiming(gst.Timing{PTS: frame.PTS, DTS: gst.NoTime})
		if frame.AfterLoss {
			buffer.SetFlags(gst.Discont)
		}
		_ = j.input.Chain(buffer) // The video's lines meet the same refusal, and report it.
	}
}

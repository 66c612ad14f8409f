package vp9

import (
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
)

// gatherer holds the frames of a superframe that arrive one by one. Nothing in
// a frame says that it is its picture's last, which the marker bit must.
type gatherer struct {
	// The frames and their layers are reset when they are sent.
	frames [bitstream.MaxFrames]frame
	copies [bitstream.MaxFrames][]byte
	count  int
	shown  int

	at        payload.Timing // of the last shown frame
	layers    Layers
	hasLayers bool

	// perPicture is the number of shown frames to expect, or 0 if it is unknown.
	perPicture int
	// run counts the shown frames that have had the time at, sent or not.
	run int
}

func (g *gatherer) reset() {
	g.release()
	g.perPicture = 0
	g.run = 0
}

// release lets go of the frames, and keeps what is known of the stream.
func (g *gatherer) release() {
	g.count = 0
	g.shown = 0
	g.hasLayers = false
}

// Flush sends the frames that are held back: hidden ones, and those of FrameAligned.
// Call it at the end of the stream.
func (p *Packetizer) Flush(sink payload.Sink) error {
	g := &p.held
	if g.count == 0 {
		return nil
	}
	if sink == nil {
		return payload.ErrNoSink
	}
	frames := g.frames[:g.count]
	var layers *Layers
	if g.hasLayers {
		layers = &g.layers
	}
	g.release()
	return p.sendSuperframe(sink, frames, g.at, layers)
}

// sendOrHold takes a whole superframe. Hidden frames at its end wait for the next.
func (p *Packetizer) sendOrHold(sink payload.Sink, frames []frame, at payload.Timing, layers *Layers) (err error) {
	g := &p.held
	if g.shown > 0 || len(frames) > 0 && frames[0].header.Key || g.count+len(frames) > len(g.frames) {
		if err := p.Flush(sink); err != nil {
			return err
		}
	}
	ready := len(frames)
	if !p.SplitHiddenFrames && !p.KeepSuperframes {
		for ready > 0 && !frames[ready-1].header.Shown {
			ready--
		}
	}
	if g.count > 0 && ready > 0 {
		for i := range ready {
			g.add(&frames[i], at, layers)
		}
		g.run = 0
		err = p.Flush(sink)
	} else {
		err = p.sendSuperframe(sink, frames[:ready], at, layers)
	}
	for i := ready; i < len(frames); i++ {
		g.add(&frames[i], at, nil)
	}
	return err
}

func (p *Packetizer) gather(sink payload.Sink, data []byte, at payload.Timing, layers *Layers) error {
	var parts [bitstream.MaxFrames][]byte
	frames, bad := p.parse(p.frames[:0], parts[:0], data)
	g := &p.held
	for i := range frames {
		f := &frames[i]
		continues := g.run > 0 && f.header.Shown && !f.header.Key && at.PTS == g.at.PTS &&
			(at.PTS != payload.NoTime || i > 0 || g.isLarger(f))
		if !continues {
			g.perPicture = max(g.perPicture, g.run)
			g.run = 0
		}
		if g.shown > 0 && !continues || g.count == len(g.frames) {
			if err := p.Flush(sink); err != nil {
				return err
			}
		}
		if f.header.Key {
			g.perPicture = p.Mode.SpatialLayers
		}
		g.add(f, at, layers)
		if g.perPicture > 0 && g.run >= g.perPicture && i == len(frames)-1 {
			if err := p.Flush(sink); err != nil {
				return err
			}
		}
	}
	return bad
}

// isLarger tells a higher spatial layer from the next picture where there are
// no times to go by.
func (g *gatherer) isLarger(f *frame) bool {
	return g.shown > 0 && (g.run < g.perPicture || f.header.Size.Width > g.frames[g.count-1].header.Size.Width &&
		g.frames[0].header.Key)
}

func (g *gatherer) add(f *frame, at payload.Timing, layers *Layers) {
	g.copies[g.count] = append(g.copies[g.count][:0], f.data...)
	g.frames[g.count] = frame{data: g.copies[g.count], header: f.header}
	// Hidden frames go with the time of the next shown one (section 4.1).
	if f.header.Shown || g.count == 0 && at.PTS != payload.NoTime {
		g.at = at
	}
	g.count++
	if f.header.Shown {
		g.shown++
		g.run++
	}
	switch {
	case layers == nil:
	case g.hasLayers:
		g.layers.Spatial |= layers.Spatial
		g.layers.InterLayer |= layers.InterLayer
	default:
		room := g.layers.Group[:0]
		g.layers = *layers
		g.layers.Group = room
		g.layers.Group = append(g.layers.Group, layers.Group...)
		g.hasLayers = true
	}
}

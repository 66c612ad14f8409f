package layers

// patience is how many pictures of the lowest sublayer may go by while a higher one
// waits for a switching point. Two of them enclose a whole group of pictures.
const patience = 2

// Wait tells when something that is wanted will not come without a key frame.
type Wait struct {
	// HasSwitchingPoints is set for good once the stream has shown a temporal one.
	HasSwitchingPoints bool

	// End starts these again.
	state  waitState
	lowest int   // pictures of the lowest sublayer since the last progress
	sent   uint8 // the highest sublayer that has been joined
}

type waitState uint8

const (
	content waitState = iota
	forSublayer
	forLayer
)

// End follows a key frame, or a change in what is wanted.
func (w *Wait) End() { *w = Wait{HasSwitchingPoints: w.HasSwitchingPoints} }

// MissLayer notes that a picture of a wanted spatial layer was dropped.
func (w *Wait) MissLayer() { w.state = forLayer }

// MissSublayer notes that a picture of a wanted temporal layer was dropped.
func (w *Wait) MissSublayer() { w.state = max(w.state, forSublayer) }

// Reach notes that a temporal layer is being sent.
func (w *Wait) Reach(temporal uint8) {
	if temporal > w.sent && w.state != forLayer {
		w.End()
		w.sent = temporal
	}
}

// LowestPicture notes a picture of the lowest temporal layer.
func (w *Wait) LowestPicture() {
	if w.state == forSublayer {
		w.lowest++
	}
}

// NeedsKeyframe reports whether to ask for one.
func (w *Wait) NeedsKeyframe() bool {
	return w.state == forLayer || w.state == forSublayer && (!w.HasSwitchingPoints || w.lowest >= patience)
}

package layers

// VP9 follows a limit on a VP9 stream's layers from one switching point to the
// next (RFC 9628 section 4.2). The zero value is for a new stream.
type VP9 struct {
	// Spatial and Temporal count the layers that pass now. They are 0 before the first picture.
	Spatial, Temporal uint8
	// WantedSpatial is the limit as of the current picture.
	WantedSpatial uint8
	// KeepsPicture says that the current picture's temporal layer passes.
	KeepsPicture bool
}

// VP9Picture is what the first packet of a picture tells.
type VP9Picture struct {
	Temporal    uint8
	SwitchingUp bool // the U bit
	Key         bool
}

// StartPicture takes how many layers are wanted, and drops at once what that leaves out.
func (s *VP9) StartPicture(spatial, temporal uint8, picture VP9Picture) {
	s.WantedSpatial = spatial
	if picture.Key || s.Spatial == 0 {
		s.Spatial = spatial
		s.Temporal = temporal
	}
	s.Spatial = min(s.Spatial, spatial)
	s.Temporal = min(s.Temporal, temporal)
	s.KeepsPicture = picture.Temporal < s.Temporal
	if s.KeepsPicture && picture.SwitchingUp {
		s.Temporal = temporal
	}
}

// Frame reports whether a frame of the current picture passes. A spatial layer
// can be added at a frame that is not predicted from earlier pictures (the P bit).
func (s *VP9) Frame(spatial uint8, predicted bool) bool {
	if spatial == s.Spatial && s.Spatial < s.WantedSpatial && !predicted {
		s.Spatial++
	}
	return s.KeepsPicture && spatial < s.Spatial
}

// VP9Count turns a limit into a number of layers. Zero and less stand for all.
func VP9Count(limit int) uint8 {
	const maxLayers = 8 // the indices have three bits
	if limit <= 0 {
		return maxLayers
	}
	return uint8(min(limit, maxLayers))
}

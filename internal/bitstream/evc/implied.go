package evc

// ImpliesOrder reports whether slices carry no order count, so that a decoder
// derives it from the run of sublayers (section 8.3.1).
func (s *SPS) ImpliesOrder() bool { return s.orderBits == 0 }

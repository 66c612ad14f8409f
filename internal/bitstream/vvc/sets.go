package vvc

// DCI is decoding capability information (section 7.3.2.1).
type DCI struct {
	// PTLs has at least one entry. Every sequence of the stream conforms to one of them.
	PTLs []*PTL
}

// ParseDCI reads a DCI NAL unit.
func ParseDCI(unit []byte) (DCI, error) {
	r := open(unit, TypeDCI)
	r.Skip(4)
	var d DCI
	for range r.Bits(4) + 1 {
		d.PTLs = append(d.PTLs, readPTL(&r, nil, 0))
	}
	if r.Err() != nil {
		return DCI{}, invalid("DCI", r.Err())
	}
	return d, nil
}

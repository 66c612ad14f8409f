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

// OPI is operating point information (section 7.3.2.2).
type OPI struct {
	OLS       int // the output layer set to decode, or -1
	Sublayers int // opi_htid_plus1, or -1; 0 means IRAP and instant GDR pictures only
}

// ParseOPI reads an OPI NAL unit.
func ParseOPI(unit []byte) (OPI, error) {
	r := open(unit, TypeOPI)
	o := OPI{OLS: -1, Sublayers: -1}
	hasOLS := r.Flag()
	hasSublayers := r.Flag()
	if hasOLS {
		o.OLS = r.UEMax(maxOLSs - 1)
	}
	if hasSublayers {
		o.Sublayers = int(r.Bits(3))
	}
	return o, invalid("OPI", r.Err())
}

package nalu

// Inspector is an Analyzer that can tell whether a picture is whole.
type Inspector interface {
	Analyzer
	// EndAccessUnit says that the next slice begins one, even if its header allows otherwise.
	EndAccessUnit()
	// SlicesDue reports whether the picture of the last slice is known to have more.
	SlicesDue() bool
	// Needs reads the slice that was last analyzed, given again.
	Needs(slice []byte) Needs
}

// Referrer is an Inspector that can read reference lists.
type Referrer interface {
	Inspector
	// AppendReferences reads the slice that was last analyzed, given again, and adds the order counts
	// of the pictures that it may be predicted from. It adds none if it cannot tell.
	AppendReferences(orders []int32, slice []byte) []int32
}

// Inspectable is a Codec that has an Inspector, as a depacketizer needs.
type Inspectable struct {
	*Codec
	newInspector func() Inspector
}

// WithInspector adds the constructor of the codec's Inspector.
func (c *Codec) WithInspector(construct func() Inspector) Inspectable {
	return Inspectable{c, construct}
}

// NewInspector starts following a stream.
func (c Inspectable) NewInspector() Inspector { return c.newInspector() }

// Needs is what a slice needs besides other pictures.
type Needs struct {
	Lacks Lacks
	// AdaptationSets has the SetID of each APS that it refers to.
	AdaptationSets IDSet
}

// Lacks is what an Inspector has not seen of a slice's needs.
type Lacks uint8

// The things that can be lacking.
const (
	LacksSet        Lacks = 1 << iota // its picture header, or a parameter set other than an APS
	LacksStart                        // its picture's first slice; the last slice has the say
	LacksLowerLayer                   // if it opens an access unit: the stream has a layer below its own
	Unreadable                        // its header or a set could not be read, so more may be lacking
	UnnamedSets                       // it may refer to any APS
)

// Unexplained gives the needs of a slice whose sets were not found. They may be
// among those that could not be read, if there were any.
func Unexplained(unreadableSets bool) Needs {
	if unreadableSets {
		return Needs{Lacks: Unreadable | UnnamedSets}
	}
	return Needs{Lacks: LacksSet | UnnamedSets}
}

// IDSet is a set of the ids that SetID gives.
type IDSet [4]uint64

// Add puts an id into the set.
func (s *IDSet) Add(id uint8) { s[id/64] |= 1 << (id % 64) }

// Has reports whether the set holds an id.
func (s *IDSet) Has(id uint8) bool { return s[id/64]>>(id%64)&1 != 0 }

// Union gives the ids that are in either set.
func (s IDSet) Union(other IDSet) IDSet {
	for i := range s {
		s[i] |= other[i]
	}
	return s
}

// Without gives the ids that are not in the other set.
func (s IDSet) Without(other IDSet) IDSet {
	for i := range s {
		s[i] &^= other[i]
	}
	return s
}

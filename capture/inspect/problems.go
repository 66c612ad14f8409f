package inspect

import (
	"gortp/payload/formats"
)

// Severity says how much a problem matters.
type Severity string

// The severities.
const (
	// Error is what costs pictures.
	Error Severity = "error"
	// Warning is a broken rule that a tolerant receiver survives.
	Warning Severity = "warning"
	// Note is no fault of the sender's or the network's.
	Note Severity = "note"
)

// Problem is one kind of fault in a stream.
type Problem struct {
	Kind     string   `json:"kind"`
	Severity Severity `json:"severity"`
	Count    int      `json:"count"`
	// Packet is the number of the first packet that shows it, as Wireshark counts.
	Packet  int    `json:"packet"`
	Message string `json:"message"`
	// Section is the part of the specification that it breaks, if it breaks one.
	Section string `json:"section,omitempty"`

	times series
}

// topic is a subject on which each payload format has a section.
type topic uint8

const (
	noTopic topic = iota
	rtpPacket
	rtpHeader
	payloadHeader
	payloadStructures
	aggregation
	fragmentation
	singleUnit
	depacketization
	mediaParameters
	descriptor
	scalability
)

var (
	vvcSections = map[topic]string{
		rtpHeader: "4.1", payloadHeader: "1.1.4", payloadStructures: "4.3", aggregation: "4.3.2", fragmentation: "4.3.3",
		singleUnit: "4.3.1", depacketization: "6", mediaParameters: "7.2",
	}
	specifications = map[*formats.Format]struct {
		name     string
		sections map[topic]string
	}{
		formats.VVC: {"RFC 9328", vvcSections},
		formats.EVC: {"RFC 9584", vvcSections},
		formats.V3C: {"RFC 10034", map[topic]string{
			rtpHeader: "5.2", payloadHeader: "5.3", payloadStructures: "5.4", aggregation: "5.4.3", fragmentation: "5.4.4",
			singleUnit: "5.4.2", depacketization: "6", mediaParameters: "7.3",
		}},
		formats.VP9: {"RFC 9628", map[topic]string{
			rtpHeader: "4.1", descriptor: "4.2", scalability: "4.2.1", fragmentation: "4.3", mediaParameters: "6.1",
		}},
	}
)

func (t topic) section(codec *formats.Format) string {
	spec := specifications[codec]
	switch {
	case t == rtpPacket:
		return "RFC 3550 section 5.1"
	case spec.sections[t] == "":
		return ""
	}
	return spec.name + " section " + spec.sections[t]
}

// rule is a way in which a stream can be wrong. The worst are first.
type rule uint8

const (
	sdpConflict rule = iota
	missingSets
	noKeyFrame
	loss
	malformedHeader
	malformedPayload
	malformedAggregation
	malformedDescriptor
	unreadableFrame
	tooLarge
	unfinishedFragments
	unstartedFragments
	changedFragments
	unendedFrame
	unbegunFrame
	donSpread
	startCode
	decodingOrderTimestamps
	backwardTimestamps
	timestampJump
	splitTimestamps
	sharedTimestamps
	earlyMarker
	missingMarker
	aggregationHeader
	loneAggregationUnit
	reservedType
	zeroTemporalID
	startAndEnd
	emptyFragment
	predictedKeyFrame
	unpredictedFrame
	wrongStructure
	wrongLayers
	stuckPictureID
	missingStructure
	earlyPictureEnd
	missingPictureEnd
	damagedUnit
	restart
	unplaced
	truncated
	ruleCount
)

var rules = [ruleCount]struct {
	kind     string
	severity Severity
	topic    topic
	message  string
}{
	sdpConflict: {"sdp-conflict", Error, mediaParameters, ""}, // the message says which
	missingSets: {"missing-parameter-sets", Error, noTopic,
		"a picture comes without its parameter sets; give --sdp if they are in the SDP, or have the sender repeat them"},
	noKeyFrame:           {"no-key-frame", Error, noTopic, "there is no key frame, so nothing can be decoded"},
	loss:                 {"loss", Error, noTopic, "packets were lost, by the network or by the capture"},
	malformedHeader:      {"malformed-packet", Error, rtpPacket, "the CSRC list, header extension or padding does not fit in its packet"},
	malformedPayload:     {"malformed-packet", Error, payloadStructures, "a packet ends inside its payload headers"},
	malformedAggregation: {"broken-aggregation", Error, aggregation, "a unit's size does not fit its aggregation packet"},
	malformedDescriptor:  {"malformed-packet", Error, descriptor, "the payload descriptor is cut short or invalid"},
	unreadableFrame:      {"descriptor-mismatch", Error, descriptor, "the descriptor has the B bit, but no VP9 frame starts after it"},
	tooLarge:             {"too-large", Error, noTopic, "a frame is larger than this tool's limit of 32 MiB, and is not counted"},
	unfinishedFragments:  {"broken-fragment", Error, fragmentation, "a fragmented unit has no fragment with the E bit, though no packet was lost"},
	unstartedFragments:   {"broken-fragment", Error, fragmentation, "a fragmented unit has no fragment with the S bit, though no packet was lost"},
	changedFragments:     {"broken-fragment", Error, fragmentation, "the fragments of one unit differ in their timestamp or header"},
	unendedFrame:         {"broken-fragment", Error, fragmentation, "a frame has no packet with the E bit, though no packet was lost"},
	unbegunFrame:         {"broken-fragment", Error, fragmentation, "a frame has no packet with the B bit, though no packet was lost"},
	donSpread:            {"don-spread", Error, mediaParameters, "a unit is further out of decoding order than the SDP's sprop-max-don-diff allows"},

	startCode: {"start-code", Warning, singleUnit, "a NAL unit has a start code in it or before it, which RTP does not carry"},
	decodingOrderTimestamps: {"timestamp-order", Warning, rtpHeader,
		"the timestamps are in decoding order, not at sampling times, so reordered pictures get the wrong times"},
	backwardTimestamps:  {"timestamp-order", Warning, rtpHeader, "a picture has an earlier timestamp than one that is shown before it"},
	timestampJump:       {"timestamp-jump", Warning, rtpPacket, "the timestamps jump, though no such time has passed"},
	splitTimestamps:     {"split-timestamp", Warning, rtpHeader, "the timestamp changes inside one access unit or picture"},
	sharedTimestamps:    {"shared-timestamp", Warning, rtpHeader, "a frame has the timestamp of the frame before it"},
	earlyMarker:         {"wrong-marker", Warning, rtpHeader, "the marker bit is set on a packet that is not the last of its frame"},
	missingMarker:       {"missing-marker", Warning, rtpHeader, "the last packet of a frame lacks the marker bit"},
	aggregationHeader:   {"aggregation-header", Warning, aggregation, "an aggregation packet's header does not have its own type and the lowest layer and TID of its units"},
	loneAggregationUnit: {"broken-aggregation", Warning, aggregation, "an aggregation packet has only one unit"},
	reservedType:        {"unit-type", Warning, depacketization, "a NAL unit has a type that is kept for RTP, so decoders do not get it"},
	zeroTemporalID:      {"unit-header", Warning, payloadHeader, "a NAL unit header has 0 in its TID field, which counts from 1"},
	startAndEnd:         {"broken-fragment", Warning, fragmentation, "a fragment has both the S and the E bit"},
	emptyFragment:       {"broken-fragment", Warning, fragmentation, "a fragment is empty"},
	predictedKeyFrame:   {"descriptor-mismatch", Warning, descriptor, "the descriptor has the P bit, but its frame is a key frame"},
	unpredictedFrame:    {"descriptor-mismatch", Warning, descriptor, "the descriptor lacks the P bit, but its frame is predicted from earlier pictures"},
	wrongStructure:      {"descriptor-mismatch", Warning, scalability, "the scalability structure gives another size than the key frame has"},
	wrongLayers:         {"descriptor-mismatch", Warning, descriptor, "the descriptor's layer indices do not fit the frame's place in its picture"},
	stuckPictureID:      {"picture-id", Warning, descriptor, "a new picture has the picture ID of the one before it"},
	missingStructure: {"missing-structure",
		Warning, noTopic, "a key frame with layer indices has no scalability structure, so libwebrtc drops it"},
	earlyPictureEnd:   {"p-bit", Warning, fragmentation, "the P bit is set on a fragment that does not end its picture's last slice"},
	missingPictureEnd: {"p-bit", Warning, noTopic, "the fragment that ends a picture's last slice lacks the P bit"},
	damagedUnit:       {"damaged-unit", Warning, noTopic, "a NAL unit has the F bit, by which its sender calls it damaged"},
	restart:           {"restart", Warning, noTopic, "the sequence numbers jump, as when the sender starts again with the same SSRC"},
	unplaced:          {"out-of-sequence", Warning, noTopic, "a packet is too far out of sequence to be put in order"},

	truncated: {"truncated", Note, noTopic,
		"the capture truncated the packet, which is no fault of the sender's, so some checks are left out"},
}

// findings are the problems of one stream.
type findings struct {
	codec     *formats.Format
	timelines *timelines
	problems  [ruleCount]*Problem
}

// place is a packet, and its time on the stream's timeline.
type place struct {
	packet int
	ticks  int64
}

func (f *findings) add(r rule, at place) { f.addMany(r, at, 1) }

func (f *findings) addMany(r rule, at place, count int) {
	if count == 0 {
		return
	}
	p := f.problems[r]
	if p == nil {
		p = &Problem{
			Kind: rules[r].kind, Severity: rules[r].severity, Message: rules[r].message,
			Section: rules[r].topic.section(f.codec), Packet: at.packet,
		}
		f.problems[r] = p
	}
	p.Count += count
	p.Packet = min(p.Packet, at.packet)
	f.timelines.add(&p.times, mark{place: at, count: count})
}

// addWith ends the message with what the first occurrence shows.
func (f *findings) addWith(r rule, at place, detail func() string) {
	first := !f.has(r)
	f.add(r, at)
	if first {
		f.problems[r].Message += detail()
	}
}

func (f *findings) has(r rule) bool { return f.problems[r] != nil }

// retract forgets problems that rest on a reading which has proved doubtful.
func (f *findings) retract(doubtful ...rule) {
	for _, r := range doubtful {
		f.problems[r] = nil
	}
}

// list gives the problems, worst first.
func (f *findings) list() []Problem {
	list := []Problem{}
	for _, p := range f.problems {
		if p != nil {
			list = append(list, *p)
		}
	}
	return list
}

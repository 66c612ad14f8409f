package inspect

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"gortp/capture"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/v3c"
)

// Report is what a capture holds.
type Report struct {
	// Packets counts those of all protocols.
	Packets  int      `json:"packets"`
	Warnings []string `json:"warnings"`
	Streams  []Stream `json:"streams"`
}

// Stream describes one RTP stream. A field that the capture does not tell is zero.
type Stream struct {
	SSRC        uint32 `json:"ssrc"`
	PayloadType uint8  `json:"payload_type"`
	Source      string `json:"source,omitempty"`
	Destination string `json:"destination,omitempty"`
	// Format is a formats.Format's Name, or "rtx" or "unknown" with a Reason.
	Format string `json:"format"`
	Reason string `json:"reason,omitempty"`
	MID    string `json:"mid,omitempty"`
	RID    string `json:"rid,omitempty"`
	// RED is the payload type of the RED packets that PayloadType comes in.
	RED uint8 `json:"red_payload_type,omitempty"`
	// Repairs is the SSRC whose retransmissions the stream has.
	Repairs *uint32 `json:"repairs,omitempty"`

	Profile string `json:"profile,omitempty"`
	Tier    string `json:"tier,omitempty"`
	Level   string `json:"level,omitempty"`
	// Width and Height are those of the largest picture, and Samples is as in "4:2:0 8-bit".
	Width   int    `json:"width,omitempty"`
	Height  int    `json:"height,omitempty"`
	Samples string `json:"samples,omitempty"`

	Packets int `json:"packets"`
	// Lost leaves out the packets that were Repaired by retransmissions.
	Lost       int `json:"lost"`
	Repaired   int `json:"repaired"`
	Reordered  int `json:"reordered"`
	Duplicates int `json:"duplicates"`
	// Jitter is nil where the capture has no times, or the clock rate is not known.
	Jitter *Jitter `json:"jitter_ms,omitempty"`

	Frames    int `json:"frames"`
	KeyFrames int `json:"key_frames"`
	// KeyInterval is the mean number of frames from one key frame to the next.
	KeyInterval    float64 `json:"key_frame_interval,omitempty"`
	SpatialLayers  int     `json:"spatial_layers,omitempty"`
	TemporalLayers int     `json:"temporal_layers,omitempty"`
	Seconds        float64 `json:"seconds,omitempty"`
	FrameRate      float64 `json:"frame_rate,omitempty"`
	// BitRate counts the payloads, in bits a second.
	BitRate int64 `json:"bit_rate,omitempty"`
	// ScalabilityMode is for VP9, as in "L3T3_KEY".
	ScalabilityMode string  `json:"scalability_mode,omitempty"`
	Layers          []Layer `json:"layers,omitempty"`

	// Feedback is nil if the capture has no RTCP about the stream.
	Feedback *Feedback `json:"feedback,omitempty"`
	// Events are in the order of their times. Only the first of each kind are listed.
	Events []Event `json:"events,omitempty"`

	// Caps are what udpsrc needs to receive it.
	Caps     string    `json:"caps,omitempty"`
	Notes    []string  `json:"notes,omitempty"`
	Problems []Problem `json:"problems"`

	key        capture.Key
	codec      *formats.Format
	parameters payload.Parameters
	bars       series
	journal    *journal
}

// rtxFormat is the Format of a stream of retransmissions.
const rtxFormat = "rtx"

// Jitter is that of RFC 3550 section 6.4.1, in milliseconds.
type Jitter struct {
	Mean float64 `json:"mean"`
	Max  float64 `json:"max"`
}

// WriteJSON writes the report for programs.
func (r *Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

func (e *examiner) report() Stream {
	in := e.stream
	s := Stream{
		SSRC: in.SSRC, PayloadType: in.PayloadType, Format: "unknown", Reason: in.Reason,
		Packets: in.Packets.Count, Lost: in.Lost, Reordered: in.Reordered.Count, Duplicates: in.Duplicates.Count,
		Frames: e.frames.count, KeyFrames: e.frames.keys, KeyInterval: rounded(e.frames.keyInterval()),
		SpatialLayers: bits.OnesCount64(e.frames.spatial), TemporalLayers: bits.OnesCount64(e.frames.temporal),
		FrameRate: rounded(e.frames.rate()),
		MID:       in.MID, RID: in.RID, RED: in.RED, Repaired: in.Repaired.Count, journal: &e.journal,
		key: in.Key, codec: in.Codec, parameters: payload.Parameters{}, bars: e.frames.bars,
	}
	if in.RTX {
		s.Format = rtxFormat
	}
	if in.Repairs != nil {
		s.Repairs = &in.Repairs.SSRC
	}
	if e.feedback != (Feedback{}) {
		s.Feedback = &e.feedback
	}
	if in.Destination.IsValid() {
		s.Source = in.Source.String()
		s.Destination = in.Destination.String()
	}
	if mean, ok := in.Jitter.Mean(); ok && in.ClockRate > 0 {
		s.Jitter = &Jitter{Mean: rounded(1000 * mean), Max: rounded(1000 * in.Jitter.Max)}
	}
	seconds := e.frames.seconds()
	if seconds == 0 && e.frames.count != 1 && e.first != payload.NoTime {
		seconds = (e.last - e.first).Seconds()
	}
	if seconds > 0 {
		s.Seconds = rounded(seconds)
		s.BitRate = int64(8 * float64(e.bytes) / seconds)
	}
	if in.Foreign.Count > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("%s, from packet %d on, with another payload type: not examined",
			capture.Counted(in.Foreign.Count, "packet"), in.Foreign.First))
	}
	if in.RED != 0 && in.Codec != nil {
		s.Notes = append(s.Notes, fmt.Sprintf("it comes in RED, which rtpreddec pt=%d takes off before a depayloader", in.RED))
	}
	if e.playback.undecodable > 0 {
		e.noteStandstill(e.frames.latest, "it lasts to the end")
	}
	s.Layers = e.describeLayers(seconds)
	s.Events = e.journal.list()
	maps.Copy(s.parameters, in.Parameters)
	e.checker.describe(&s)
	if in.Codec != nil {
		s.Format = in.Codec.Name
		s.Caps = s.caps()
	}
	s.Problems = e.conclude()
	return s
}

// conclude adds the problems that only the whole stream shows.
func (e *examiner) conclude() []Problem {
	in := e.stream
	if in.RTX { // its loss costs pictures only where the stream that it repairs has lost them
		e.retract(loss)
	}
	start := place{packet: in.Packets.First}
	if in.Conflict != "" {
		e.add(sdpConflict, start)
		e.problems[sdpConflict].Message = in.Conflict
	}
	if in.Codec != nil && e.frames.keys == 0 && !e.has(truncated) {
		e.add(noKeyFrame, start)
	}
	e.timelines = nil // such a packet has no place in time
	e.addMany(unplaced, place{packet: in.Unplaced.First}, in.Unplaced.Count)
	return e.list()
}

func rounded(x float64) float64 { return math.Round(1000*x) / 1000 }

// safeParameter leaves out text from the SDP that would mean something to GStreamer, a shell or a terminal.
var safeParameter = regexp.MustCompile(`^[a-z][a-z0-9-]*=[A-Za-z0-9+/=,._-]+$`)

// rtpFields are the caps fields that describe RTP itself, which no parameter of a=fmtp may set.
var rtpFields = strings.Fields("media payload clock-rate encoding-name encoding-params ssrc timestamp-offset seqnum-offset")

// caps has the parameters as GStreamer's SDP library would give them.
func (s *Stream) caps() string {
	caps := fmt.Sprintf("application/x-rtp,media=%s,clock-rate=%d,encoding-name=%s,payload=%d",
		s.codec.Media, payload.ClockRate, s.codec.Encoding, s.PayloadType)
	attribute := payload.Parameters{}
	for _, name := range slices.Sorted(maps.Keys(s.parameters)) {
		switch value := s.parameters[name]; {
		case !safeParameter.MatchString(name+"="+value) || slices.Contains(rtpFields, name):
		case s.codec == formats.V3C && v3c.InV3CFmtp(name):
			attribute[name] = value
		case strings.ContainsAny(value, "=,"):
			caps += fmt.Sprintf(",%s=(string)%q", name, value)
		default:
			caps += fmt.Sprintf(",%s=(string)%s", name, value)
		}
	}
	if len(attribute) > 0 {
		caps += fmt.Sprintf(",a-v3cfmtp=(string)%q", attribute.String())
	}
	return caps
}

package framer

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"gortp/internal/bitstream/nalu"
)

// openerSize covers three MPEG-TS packet headers.
const openerSize = 512

// ErrWrongType is wrapped by the errors of a stream that is of another kind.
var ErrWrongType = errors.New("the input is not a raw stream of")

// The containers whose cure depends on the codec.
const (
	mp4             = "an MP4 file"
	matroska        = "a Matroska file"
	transportStream = "an MPEG transport stream"
)

var demuxers = map[string]string{mp4: "qtdemux", matroska: "matroskademux", transportStream: "tsdemux"}

// recognise fails if the stream's first bytes show it to be something else.
func (f *Framer) recognise() error {
	what, cure := identify(f.opener)
	if what == "" || what == f.codec.Name {
		return nil
	}
	if demuxer, ok := demuxers[what]; ok {
		cure = fmt.Sprintf(f.codec.demuxing, demuxer)
	}
	return fmt.Errorf("%w %s: it is %s; %s", ErrWrongType, f.codec.Name, what, cure)
}

func identify(b []byte) (what, cure string) {
	at := func(offset int, signatures ...string) bool {
		return slices.ContainsFunc(signatures, func(s string) bool { return bytes.HasPrefix(b[min(offset, len(b)):], []byte(s)) })
	}
	switch {
	case at(4, "ftyp", "styp", "moov", "moof"):
		return mp4, ""
	case at(0, "\x1a\x45\xdf\xa3"):
		return matroska, ""
	case at(0, "DKIF"):
		return "an IVF file", "read it with ivfparse"
	case isText(b):
		return "text", "check the name of the file"
	case at(0, "G") && at(188, "G") && at(376, "G"):
		return transportStream, ""
	case at(4, "\x32\x00") && (at(0, "\x00\x00\x00") || at(1, "\x00\x00\x00")): // a short SPS, in either byte order
		return "EVC", "use evcparse"
	}
	start := nalu.IndexStartCode(b)
	if start < 0 || len(nalu.TrimZeros(b[:start])) > 0 {
		return "", ""
	}
	// These are the headers of the delimiters and parameter sets that streams begin with.
	start += 3
	switch {
	case at(start, "\x40\x01", "\x42\x01", "\x46\x01", "\x4e\x01"):
		return "H.265", "use h265parse"
	case at(start, "\x67", "\x27\x42", "\x27\x4d", "\x27\x64", "\x09\x10", "\x09\xf0"):
		return "H.264", "use h264parse"
	case at(start, "\x00\x61", "\x00\x69", "\x00\x71", "\x00\x79", "\x00\xa1"):
		return "VVC", "use vvcparse"
	}
	return "", ""
}

func isText(b []byte) bool {
	if bytes.HasPrefix(b, []byte("\xff\xfe")) || bytes.HasPrefix(b, []byte("\xfe\xff")) {
		b = bytes.ReplaceAll(b[2:], []byte{0}, nil) // UTF-16
	}
	return len(b) > 0 && !slices.ContainsFunc(b, func(c byte) bool { return c < '\t' || c > '\r' && c < ' ' && c != '\x1b' })
}

// noPicture explains why nothing could be delivered.
func (f *Framer) noPicture() error {
	size := f.offset - f.origin
	if size == 0 {
		return fmt.Errorf("the input is empty: check that it is the right %s file", f.codec.Name)
	}
	if err := f.recognise(); err != nil {
		return err
	}
	what, _ := identify(f.opener)
	hasSPS := f.sets.store.Latest(nalu.SequenceSet) != nil
	if size <= MaxSearch && (what == f.codec.Name || hasSPS) {
		return fmt.Errorf("the %s stream has no whole picture with its parameter sets in its %d bytes: it is cut off or damaged", f.codec.Name, size)
	}
	return fmt.Errorf("%w %s: %d bytes held no picture with its SPS and PPS; check the file, or have the sender repeat them",
		ErrWrongType, f.codec.Name, size)
}

// frameShape is what all access units so far have had in common. Start codes do not
// say where a unit should end, so a last one that breaks a habit is the only
// sign of a cut inside a slice.
type frameShape struct {
	frames     int
	slices     int
	irregular  bool // the number of slices has varied
	suffixless bool // one has ended without a suffix unit, such as a picture hash
}

func (h *frameShape) learn(d *partialFrame) {
	h.irregular = h.irregular || h.frames > 0 && d.slices != h.slices
	h.suffixless = h.suffixless || !d.endsInSuffix
	h.slices = d.slices
	h.frames++
}

func (h *frameShape) brokenBy(d *partialFrame) bool {
	return h.frames > 0 && (!h.suffixless && !d.endsInSuffix || !h.irregular && d.slices < h.slices)
}

// warnIfCut looks at the end of the stream, whose last whole unit ends at end.
func (f *Framer) warnIfCut(end int64) {
	d := &f.current
	switch {
	case end < f.offset:
		f.hooks.Warn("The stream is cut off: it ends inside the NAL unit at byte %d, which was dropped", end)
	case d.next.open || d.open && d.pictures == 0 && d.hasSets:
		f.hooks.Warn("The stream is cut off: it ends with headers whose picture is missing")
	case d.open && f.torn && end-f.lastUnit <= sliceHead:
		f.hooks.Warn("The stream seems to be cut off: its last NAL unit, at byte %d, has no stop bit", f.lastUnit)
	case d.pictures > 0 && (d.picture.Format == nil || f.frameShape.brokenBy(d)):
		f.hooks.Warn("The stream seems to be cut off: its last picture, at byte %d, has fewer units than all before it", d.offset)
	}
}

// Detect reports whether data is the start of a stream of the codec: nothing
// but units, the first picture of which its parameter sets explain.
func Detect(codec *Codec, data []byte) bool {
	f := New(codec, Hooks{})
	if f.Write(data, Untimed) != nil {
		return false
	}
	f.scanner.finish(f.offset)
	first := f.current.offset
	if frame := f.timeline.oldest(); frame != nil {
		first = frame.Offset
	}
	return f.begun && len(nalu.TrimZeros(data[:first])) == 0
}

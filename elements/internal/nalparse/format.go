package nalparse

import (
	"slices"
	"strings"

	"gortp/internal/bitstream/framer"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
)

const byteStream = "byte-stream"

// Format is what differs between the parsers.
type Format struct {
	Codec *framer.Codec
	// MediaType names the caps, and Extensions lists those of its files.
	MediaType, Extensions string
	// MP4 is set for a codec that GStreamer's containers carry.
	MP4 *MP4
	// SampleType, if set, names the caps that qtdemux gives a codec that it does not know. They have
	// no codec_data, so the samples must be framed as a raw stream is, and hold the parameter sets.
	SampleType string
}

// MP4 is the form of a stream in a container: units behind lengths, and a decoder
// configuration record in the caps' codec_data (ISO/IEC 14496-15).
type MP4 struct {
	// InBand and OutOfBand are the stream-formats whose samples may and may not hold parameter sets.
	InBand, OutOfBand string
	// ReadRecord gives the framing of the samples, and the units in a record.
	ReadRecord func(data []byte) (nalu.Framing, [][]byte, error)
	// WriteRecord makes a record for 4-byte lengths. A complete one is that of OutOfBand.
	WriteRecord func(units [][]byte, complete bool) ([]byte, error)
}

// Class completes a class that has its names and description.
func (f Format) Class(class gst.Class) *gst.Class {
	sink := []string{f.rawCaps()}
	if f.SampleType != "" {
		sink = append(sink, f.SampleType)
	}
	var src []string
	for _, streamFormat := range f.streamFormats() {
		caps := f.MediaType + ", stream-format=(string)" + streamFormat + ", alignment=(string)au"
		src = append(src, caps+", parsed=(boolean)true")
		if streamFormat != byteStream {
			sink = append(sink, caps+", parsed=(boolean)false")
		}
	}
	// With "Converter" in it, parsebin would ask for a decoder of caps that are not yet
	// fixed, which is a critical warning where GStreamer has none.
	class.Klass = "Codec/Parser/Video"
	class.Rank = gst.RankMarginal // below h266parse, where there is one
	class.Pads = gst.SinkAndSrc(strings.Join(sink, "; "), strings.Join(src, "; "))
	class.Properties = []gst.Property{framerate}
	class.Base = gst.OnParser(func(p *gst.Parser) *parser { return &parser{Parser: p, format: f} })
	return &class
}

// Typefinder recognises the format's files.
func (f Format) Typefinder(name string) *gst.Typefinder {
	return &gst.Typefinder{
		Name: name, Extensions: f.Extensions, Caps: f.rawCaps(), Rank: gst.RankMarginal, Size: 32 << 10,
		Detect: func(start []byte) gst.Probability {
			if framer.Detect(f.Codec, start) {
				return gst.NearlyCertain
			}
			return gst.NoMatch
		},
	}
}

// rawCaps say parsed=false because parsebin gives up on a stream that has no
// decoder if its parser would take its own output.
func (f Format) rawCaps() string {
	return f.MediaType + ", stream-format=(string)" + byteStream + ", parsed=(boolean)false"
}

// streamFormats lists the forms of output, the preferred one first. Parameter sets
// that stay in the samples may change without new caps, which few muxers take.
func (f Format) streamFormats() []string {
	if f.MP4 == nil {
		return []string{byteStream}
	}
	return []string{byteStream, f.MP4.InBand, f.MP4.OutOfBand}
}

func (f Format) isTrack(caps gst.Structure) bool {
	return f.SampleType != "" && caps.Name == f.SampleType
}

// record is what input caps say of the stream's units.
type record struct {
	framing nalu.Framing
	units   [][]byte // that come out of band
}

func (f Format) readRecord(caps gst.Structure) (record, error) {
	streamFormat, _ := caps.Text("stream-format")
	if !slices.Contains(f.streamFormats()[1:], streamFormat) {
		return record{framing: f.Codec.Framing}, nil
	}
	codecData, _ := caps.Fields["codec_data"].(gst.Bytes)
	framing, units, err := f.MP4.ReadRecord(codecData)
	if err != nil {
		return record{}, gst.Negotiation.Errorf("stream-format=%s needs a decoder configuration record as codec_data: %w", streamFormat, err)
	}
	return record{framing, units}, nil
}

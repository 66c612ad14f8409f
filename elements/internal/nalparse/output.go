package nalparse

import (
	"maps"
	"reflect"
	"time"

	"gortp/elements/internal/common"
	"gortp/elements/internal/videocaps"
	"gortp/internal/bitstream/framer"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
)

// output is what the output caps were last made from.
type output struct {
	description
	caps        gst.Structure
	form        framer.Form
	setsVersion uint64 // of those in codec_data
	// stale is set by new input caps or a new stream, until the next frame.
	stale bool
}

// description is what the output caps say of the pictures, beside the input caps.
type description struct {
	format      nalu.Format
	rate        nalu.Ratio
	rateAssumed bool
}

// describe sets the caps and the latency for a frame.
func (p *parser) describe(frame *framer.Frame) error {
	assumed := frame.Rate.Num > 0 && !p.rateGiven && !frame.Format.Rate.IsPictureRate()
	now := description{*frame.Format, frame.Rate, assumed}
	newSets := p.output.form.OmitSets && frame.Sets != nil && frame.SetsVersion != p.output.setsVersion
	if now == p.output.description && !p.output.stale && !newSets {
		return nil
	}
	streamFormat, allowed := p.chooseStreamFormat()
	setsVersion := frame.SetsVersion
	caps := outputCaps(p.format.MediaType, streamFormat, now, p.input)
	form := framer.Form{Framing: p.format.Codec.Framing}
	if streamFormat != byteStream {
		form = framer.Form{Framing: nalu.Length4, OmitSets: streamFormat == p.format.MP4.OutOfBand}
		var units [][]byte
		for _, set := range frame.Sets {
			units = append(units, set.Data)
		}
		codecData, err := p.format.MP4.WriteRecord(units, form.OmitSets)
		if err != nil {
			return gst.Negotiation.Errorf("the stream cannot be given as %s: %w; ask for stream-format=%s", streamFormat, err, byteStream)
		}
		caps.Fields["codec_data"] = gst.Bytes(codecData)
		if !form.OmitSets {
			caps = videocaps.Renew(p.output.caps, caps, common.FeedsMuxer(allowed))
		}
		if !reflect.DeepEqual(caps.Fields["codec_data"], gst.Bytes(codecData)) {
			setsVersion = p.output.setsVersion
		}
	}
	if err := p.setCaps(caps); err != nil {
		return err
	}
	if now.rateAssumed {
		p.WarnOnce("The stream states no frame rate, so 25 a second is assumed. If that is wrong, set the framerate property")
	}
	p.output = output{description: now, caps: caps, form: form, setsVersion: setsVersion}

	// Unless its end is marked, an access unit waits for the start of the next.
	var latency time.Duration
	if p.alignment != "au" {
		latency = max(frame.Duration, 0)
	}
	p.SetLatency(latency)
	return nil
}

func (p *parser) setCaps(caps gst.Structure) error {
	if p.start.Waiting() && reflect.DeepEqual(caps, p.output.caps) {
		return nil
	}
	if err := p.start.Release(); err != nil {
		return err
	}
	if p.output.caps.Name == "" && caps.Fields["codec_data"] != nil {
		p.start.Await(p.Src, caps)
	}
	return p.Src.SetCaps(caps)
}

// outdatesRecord reports whether a decoder that starts at a frame cannot rely on codec_data,
// as in a file that splitmuxsink begins there.
func (o *output) outdatesRecord(frame *framer.Frame) bool {
	return frame.Key && frame.SetsVersion != o.setsVersion && o.caps.Fields["codec_data"] != nil
}

// chooseStreamFormat gives the first form that downstream takes, and what it takes in that form.
// If there is none, setting the caps says so.
func (p *parser) chooseStreamFormat() (string, gst.Structure) {
	allowed := p.Src.Allowed()
	for _, streamFormat := range p.format.streamFormats() {
		for _, caps := range allowed {
			if caps.Allows("stream-format", gst.String(streamFormat)) {
				return streamFormat, caps
			}
		}
	}
	return byteStream, gst.Structure{}
}

func outputCaps(mediaType, streamFormat string, d description, input gst.Structure) gst.Structure {
	fields := gst.Fields{}
	maps.Copy(fields, input.Fields)
	videocaps.SetFormat(fields, &d.format)
	// A container knows these better than the bitstream does.
	for _, name := range []string{"pixel-aspect-ratio", "colorimetry", "interlace-mode", "mastering-display-info", "content-light-level"} {
		if value, ok := input.Fields[name]; ok {
			fields[name] = value
		}
	}
	fields["framerate"] = videocaps.Fraction(d.rate)
	if d.rateAssumed {
		fields[videocaps.RateAssumed] = gst.Bool(true)
	} else if fields["framerate"] != input.Fields["framerate"] {
		delete(fields, videocaps.RateAssumed)
	}
	fields["stream-format"] = gst.String(streamFormat)
	fields["alignment"] = gst.String("au")
	fields["parsed"] = gst.Bool(true)
	delete(fields, "codec_data")
	return gst.Structure{Name: mediaType, Fields: fields}
}

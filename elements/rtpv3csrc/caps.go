package rtpv3csrc

import (
	"strings"

	"gortp/elements/internal/v3cbin"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/session/v3csession"
)

// packetCaps are the caps of a depayloader's input.
func packetCaps(f *v3csession.Format) gst.Structure {
	fields := gst.Fields{}
	for name, value := range f.Parameters {
		if isCodecParameter(name) {
			fields[name] = gst.String(strings.ToValidUTF8(value, ""))
		}
	}
	fields["media"] = gst.String("video")
	if f.Codec == volume.AtlasCodec {
		fields["media"] = gst.String(formats.V3C.Media)
	}
	fields["payload"] = gst.Int(f.PayloadType)
	fields["clock-rate"] = gst.Int(payload.ClockRate)
	fields["encoding-name"] = gst.String(formats.OfComponent(f.Codec).Encoding)
	return gst.Structure{Name: v3cbin.RTP, Fields: fields}
}

// isCodecParameter keeps a description from setting the fields that GStreamer has for itself.
func isCodecParameter(name string) bool {
	return strings.HasPrefix(name, "sprop-") && strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-_") == ""
}

// atlasCaps are the caps of an atlas before any packet of it.
func atlasCaps(p *v3csession.Plan, c *v3csession.Component) (gst.Structure, error) {
	return v3ccaps.OfAtlas(c.Header.WithID(p.Set.ID), v3c.Config{Lengths: nalu.Length4, ParameterSet: p.Set.Bytes, Units: c.Setup})
}

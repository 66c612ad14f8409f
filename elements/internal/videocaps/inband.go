package videocaps

import (
	"maps"
	"reflect"

	"gortp/internal/gst"
)

// trackFields are those that both mp4mux and matroskamux let change within a track.
var trackFields = []string{"width", "height", "profile", "tier", "level", "codec_data"}

// Renew gives the caps to follow sent ones, for a stream that has its parameter sets in its samples.
//
// New sets alone bring no new codec_data: a decoder would be opened again, and lose its reference
// pictures. A muxer hears only of a new size, and then only of what it lets change, since anything
// else would end the recording.
func Renew(sent, next gst.Structure, toMuxer bool) gst.Structure {
	if sent.Fields["stream-format"] != next.Fields["stream-format"] {
		return next
	}
	if toMuxer {
		if sent.Fields["width"] == next.Fields["width"] && sent.Fields["height"] == next.Fields["height"] {
			return sent
		}
		fields := maps.Clone(sent.Fields)
		for _, name := range trackFields {
			delete(fields, name)
			if value, ok := next.Fields[name]; ok {
				fields[name] = value
			}
		}
		next.Fields = fields
	}
	withOldRecord := maps.Clone(next.Fields)
	withOldRecord["codec_data"] = sent.Fields["codec_data"]
	if reflect.DeepEqual(withOldRecord, sent.Fields) {
		return sent
	}
	return next
}

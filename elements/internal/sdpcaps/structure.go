package sdpcaps

import (
	"fmt"
	"slices"
	"strings"

	"gortp/elements/internal/formats"
	"gortp/internal/gst"
)

// integerParameters are the encodings, beside the NAL formats, whose integer fields are parameters. In
// the caps of others, integers repeat what the strings say or are GStreamer's own.
var integerParameters = []string{"VP9", "RTX"}

// Text gives the fields of caps that have a meaning in SDP.
func Text(caps gst.Structure) Fields {
	encoding, _ := caps.Text("encoding-name")
	integers := formats.Find(encoding) != nil || slices.Contains(integerParameters, strings.ToUpper(encoding))
	fields := Fields{}
	for name, value := range caps.Fields {
		switch value := value.(type) {
		case gst.String:
			fields[name] = string(value)
		case gst.Bool:
			if strings.HasPrefix(name, "rtcp-fb-") {
				fields[name] = fmt.Sprint(value)
			}
		case gst.Serialized:
			if items := value.Array(); len(items) == 3 && strings.HasPrefix(name, "extmap-") {
				fields[name] = fmt.Sprintf("%v\t%v\t%v", items[0], items[1], items[2])
			}
		default:
			if text, ok := caps.Text(name); ok && (integers || slices.Contains(notParameters, name)) {
				fields[name] = text
			}
		}
	}
	return fields
}

package sdpcaps

import (
	"fmt"
	"slices"
	"strings"

	"gortp/internal/gst"
	"gortp/payload/formats"
)

// Text gives the fields of caps that have a meaning in SDP.
func Text(caps gst.Structure) Fields {
	encoding, _ := caps.Text("encoding-name")
	// In the caps of other encodings, integers repeat what the strings say or are GStreamer's own.
	integers := formats.Find(encoding) != nil || strings.EqualFold(encoding, "RTX")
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

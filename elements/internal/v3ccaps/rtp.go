package v3ccaps

import (
	"maps"

	"gortp/payload"
	"gortp/payload/v3c"
)

// Attribute is the field of RTP caps that GStreamer's SDP library ties to a=v3cfmtp.
const Attribute = "a-v3cfmtp"

// Flatten gives the fields of RTP caps together with the parameters in their Attribute.
func Flatten(fields payload.Parameters) payload.Parameters {
	all := maps.Clone(fields)
	maps.Copy(all, payload.ParseParameters(fields[Attribute]))
	return all
}

// ParseRTP reads the parameters in the fields of RTP caps, wherever they are.
func ParseRTP(fields payload.Parameters) (v3c.Params, error) { return v3c.ParseParams(Flatten(fields)) }

// RTPFields puts each parameter of an atlas in its place.
func RTPFields(p v3c.Params) payload.Parameters {
	fields := payload.Parameters{}
	inAttribute := payload.Parameters{}
	for name, value := range p.Parameters() {
		if v3c.InV3CFmtp(name) {
			inAttribute[name] = value
		} else {
			fields[name] = value
		}
	}
	fields[Attribute] = inAttribute.String()
	return fields
}

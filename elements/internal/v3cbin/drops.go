// Package v3cbin holds the RTCP packet by which rtpv3csrc tells rtpv3csink of dropped groups.
package v3cbin

import (
	"encoding/binary"

	"github.com/pion/rtcp"
)

// dropsName marks the application-defined packet (RFC 3550 section 6.7) in which a
// receiver says how many groups of frames the losses of a source have cost.
const dropsName = "V3CD"

// DropsPacket makes that packet.
func DropsPacket(reporter, source, groups uint32) *rtcp.ApplicationDefined {
	data := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, source), groups)
	return &rtcp.ApplicationDefined{SSRC: reporter, Name: dropsName, Data: data}
}

// ReadDrops reads that packet, and fails for another application's.
func ReadDrops(p *rtcp.ApplicationDefined) (source, groups uint32, ok bool) {
	if p.Name != dropsName || len(p.Data) < 8 {
		return 0, 0, false
	}
	return binary.BigEndian.Uint32(p.Data), binary.BigEndian.Uint32(p.Data[4:]), true
}

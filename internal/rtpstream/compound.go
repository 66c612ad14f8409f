package rtpstream

import "github.com/pion/rtcp"

// ReadRTCP gives the packets of a compound one. Where rtcp.Unmarshal would refuse
// them all over one that is malformed or cut short, it leaves out only that one.
func ReadRTCP(data []byte) (packets []rtcp.Packet) {
	var header rtcp.Header
	for header.Unmarshal(data) == nil {
		size := min(4*(int(header.Length)+1), len(data))
		one, _ := rtcp.Unmarshal(data[:size])
		packets, data = append(packets, one...), data[size:]
	}
	return packets
}

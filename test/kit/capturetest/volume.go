package capturetest

import (
	"encoding/base64"
	"fmt"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/v3c"
	"gortp/sdp"
	"gortp/test/kit/volumetest"
)

// VolumeLines describes the point cloud sample as uvgV3CRTP sends it. The function
// gives each unit type's port, and more attributes for its line.
func VolumeLines(tb testing.TB, line func(unitType int) (port int, more string)) []string {
	tb.Helper()
	units := volumetest.PointCloud(tb)
	lines := []string{"a=group:V3C 1 2 3 4", "a=v3cfmtp:sprop-v3c-parameter-set=" + base64.StdEncoding.EncodeToString(units[0].Parts[0])}
	for _, u := range units[1:5] {
		unitType := int(u.Header >> 27)
		media := "video"
		payloadType := 107
		encoding := "H265"
		if unitType == 1 {
			media = "application"
			payloadType = 109
			encoding = "v3c"
		}
		port, more := line(unitType)
		lines = append(lines, fmt.Sprintf("m=%s %d RTP/AVP %d\na=rtpmap:%[3]d %s/90000\na=mid:%d\na=v3cfmtp:sprop-v3c-unit-header=%s%s",
			media, port, payloadType, encoding, unitType, base64.StdEncoding.EncodeToString(be.AppendUint32(nil, u.Header)), more))
	}
	return lines
}

// VolumePort is where Volume sends a type of unit.
func VolumePort(unitType int) (port int, more string) { return Port + 2*unitType, "" }

// Volume sends the point cloud sample, with one timestamp for each of its three groups.
func Volume(tb testing.TB) (*sdp.Session, []Record) {
	tb.Helper()
	var records []Record
	var sequence [5]uint16
	for i, u := range volumetest.PointCloud(tb) {
		unitType := int(u.Header >> 27)
		group := i / 5
		header := rtp.Header{Version: 2, PayloadType: 107, SSRC: uint32(unitType), Timestamp: uint32(group * 8 * FrameTicks)}
		var payloads [][]byte
		switch unitType {
		case 0:
		case 1:
			header.PayloadType = 109
			payloads = v3c.NewPacketizer().Payload(1200, nalu.Length4.Append(nil, u.Parts...))
		default:
			payloads = new(codecs.H265Payloader).Payload(1200, nalu.AnnexB.Append(nil, u.Parts...))
		}
		port, _ := VolumePort(unitType)
		for j, data := range payloads {
			header.SequenceNumber = sequence[unitType]
			header.Marker = j == len(payloads)-1
			sequence[unitType]++
			frame := ToPort(uint16(port)).Ethernet(Marshal(&rtp.Packet{Header: header, Payload: data}))
			records = append(records, Record{Time: time.Duration(group*8) * FrameTime, Data: frame})
		}
	}
	return Session(tb, VolumeLines(tb, VolumePort)...), records
}

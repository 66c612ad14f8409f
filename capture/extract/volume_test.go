package extract_test

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/capture"
	"gortp/capture/extract"
	"gortp/payload/nal"
	"gortp/sdp"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/volumetest"
)

func described(session *sdp.Session) extract.Options {
	return extract.Options{Options: capture.Options{Session: session}, Extension: ".v3c"}
}

// rtpAt is where RTP begins in the records of capturetest.
const rtpAt = 42

// inSecondGroup finds a middle fragment in the second group's attribute video,
// whose loss only the sequence numbers show.
func inSecondGroup(records []ct.Record) int {
	const attribute, fragment, startAndEnd = 4, 49, 0xc0
	return slices.IndexFunc(records, func(r ct.Record) bool {
		packet := r.Data[rtpAt:]
		return r.Time > 0 && packet[11] == attribute && packet[12]>>1 == fragment && packet[14]&startAndEnd == 0
	})
}

func TestAWholeV3CSession(t *testing.T) {
	session, records := ct.Volume(t)
	want := volumetest.PointCloud(t)
	i := inSecondGroup(records)

	swapped := slices.Concat(records[:i], records[i+1:i+9], records[i:i+1], records[i+5:])
	got, warnings := run(t, ct.Pcap(ct.LinkEthernet, swapped...), described(session))
	if volumetest.Same(t, got, want); warnings != "" {
		t.Errorf("the warnings are %q", warnings)
	}

	got, warnings = run(t, ct.Pcap(ct.LinkEthernet, slices.Concat(records[:i], records[i+1:])...), described(session))
	volumetest.Same(t, got, slices.Concat(want[:5], want[10:]))
	if !strings.Contains(warnings, "left out group 2") || !strings.Contains(warnings, "attribute_0 has lost 1 packet") {
		t.Errorf("after a loss the warnings are %q", warnings)
	}

	got, _ = run(t, ct.Pcap(ct.LinkEthernet, records[i:]...), described(session))
	volumetest.Same(t, got, want[10:])

	elsewhere := ct.Session(t, ct.VolumeLines(t, func(unitType int) (int, string) { return 9000 + 2*unitType, "" })...)
	refused(t, ct.Pcap(ct.LinkEthernet, records...), described(elsewhere), "no whole group", "no packet of atlas_0 goes to port 9002")
	refused(t, ct.Capture(), extract.Options{Options: capture.Options{Session: session}, Extension: ".ivf"}, "should end in .v3c")
	refused(t, ct.Capture(), described(ct.Session(t, "m=video 1 RTP/AVP 0")), "no V3C media lines")
}

func TestV3CRetransmissionsAreUsed(t *testing.T) {
	_, records := ct.Volume(t)
	text := ct.SDP(ct.VolumeLines(t, func(unitType int) (int, string) {
		port, _ := ct.VolumePort(unitType)
		return port, map[int]string{4: "\na=rtcp-fb:107 nack\na=rtpmap:120 rtx/90000\na=fmtp:120 apt=107"}[unitType]
	})...)
	session, err := sdp.Parse([]byte(strings.Replace(text, "5012 RTP/AVP 107", "5012 RTP/AVPF 107 120", 1)))
	if err != nil {
		t.Fatal(err)
	}
	i := inSecondGroup(records)
	original := records[i].Data[rtpAt:]
	resent := slices.Concat([]byte{0x80, original[1]&0x80 | 120, 0, 0}, original[4:8], binary.BigEndian.AppendUint32(nil, 99), original[2:4], original[12:])
	repair := ct.Record{Time: records[i].Time, Data: ct.ToPort(5012).Ethernet(resent)}
	got, _ := run(t, ct.Pcap(ct.LinkEthernet, slices.Concat(records[:i], records[i+1:i+9], []ct.Record{repair}, records[i+9:])...), described(session))
	volumetest.Same(t, got, volumetest.PointCloud(t))
}

func TestSessionsOfUvgV3CRTP(t *testing.T) {
	onePort := ct.VolumeLines(t, func(unitType int) (int, string) { return 8890, fmt.Sprintf("\na=ssrc:%d cname:uvg", unitType+1) })
	for name, lines := range map[string][]string{
		"uvgv3crtp_adjacent_ports": ct.VolumeLines(t, func(unitType int) (int, string) { return 8889 + unitType, "" }),
		"uvgv3crtp_one_port":       slices.Insert(onePort, 0, "a=group:BUNDLE 1 2 3 4"),
	} {
		got, _ := run(t, testfiles.Read(t, testfiles.Corpus(t, "rtp/"+name+".pcap")), described(ct.Session(t, lines...)))
		volumetest.Same(t, got, volumetest.PointCloud(t))
	}
}

func TestAnAtlasWhoseTilesComeOnTwoLines(t *testing.T) {
	atlas, set := ct.Atlas(), volumetest.Set{CodecGroup: 1, Atlases: 1, Maps: 1}.Unit()
	lines := []string{"a=group:V3C 0 1", "a=v3cfmtp:sprop-v3c-parameter-set=" + base64.StdEncoding.EncodeToString(set.Parts[0])}
	var records []ct.Record
	for i, tiles := range slices.Collect(slices.Chunk(volumetest.TileIDs, 2)) {
		lines = append(lines, fmt.Sprintf("m=application %d RTP/AVP 96\na=rtpmap:96 v3c/90000\na=mid:%d\na=fmtp:96 sprop-v3c-tile-id=%d,%d", 10+2*i, i, tiles[0], tiles[1]))
		records = append(records, ct.ToPort(uint16(10+2*i)).Records(atlas.Packets(t, func(p *nal.Packetizer) { p.Tiles = tiles })...)...)
	}
	slices.SortStableFunc(records, func(a, b ct.Record) int { return cmp.Compare(a.Time, b.Time) })
	got, _ := run(t, ct.Pcap(ct.LinkEthernet, records...), described(ct.Session(t, lines...)))
	var units [][]byte
	for _, u := range volumetest.Read(t, got) {
		if u.Header != 0 {
			units = append(units, u.Parts...)
		}
	}
	naltest.SameUnits(t, units, slices.Concat(atlas.AccessUnits...))
}

func TestH265ParameterSetsThatAreOnlyInTheSDP(t *testing.T) {
	const occupancy, aggregation = 2, 48
	want := volumetest.PointCloud(t)
	fmtp := "\na=fmtp:107 "
	for i, name := range []string{"vps", "sps", "pps"} {
		fmtp += fmt.Sprintf("sprop-%s=%s;", name, base64.StdEncoding.EncodeToString(want[occupancy].Parts[i]))
	}
	session := ct.Session(t, ct.VolumeLines(t, func(unitType int) (int, string) {
		port, _ := ct.VolumePort(unitType)
		return port, map[int]string{occupancy: fmtp}[unitType]
	})...)
	// The stream's first packet aggregates the three sets, and whatever else fits.
	_, records := ct.Volume(t)
	i := slices.IndexFunc(records, func(r ct.Record) bool { return r.Data[rtpAt+11] == occupancy })
	packet := records[i].Data[rtpAt:]
	if packet[12]>>1 != aggregation {
		t.Fatalf("the first packet is % .20x", packet)
	}
	sets := 3*2 + len(slices.Concat(want[occupancy].Parts[:3]...))
	records[i].Data = ct.ToPort(5008).Ethernet(slices.Concat(packet[:14], packet[14+sets:]))
	got, _ := run(t, ct.Pcap(ct.LinkEthernet, records...), described(session))
	volumetest.Same(t, got, want)
}

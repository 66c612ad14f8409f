package capture_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"flag"
	"io"
	"slices"
	"testing"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/capture"
	"gortp/capture/extract"
	"gortp/capture/inspect"
	"gortp/payload/nal"
	"gortp/payload/vp9"
	"gortp/sdp"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/vp9test"
)

// skipMinimizing keeps the fuzzer from shrinking each input that finds new code, for which
// it takes a minute by default. That would leave no time for fuzzing.
func skipMinimizing(f *testing.F) {
	if limit := flag.Lookup("test.fuzzminimizetime"); limit.Value.String() == limit.DefValue {
		if err := limit.Value.Set("0s"); err != nil {
			f.Fatal(err)
		}
	}
}

// addWrapped adds packets in RTSP, in an rtpdump file, and in RED with retransmissions.
func addWrapped(f *testing.F, packets []*rtp.Packet) {
	var connection []byte
	var dumped []ct.Record
	for _, p := range packets {
		connection = append(connection, ct.Interleaved(ct.Marshal(p))...)
		dumped = append(dumped, ct.Record{Data: ct.Marshal(p)})
	}
	call := ct.InRED(packets)
	f.Add(ct.Pcap(ct.LinkRaw, ct.ToPort(554).Segments(connection, 500)...), uint8(0))
	f.Add(ct.RTPDump(dumped...), uint8(0))
	f.Add(ct.Capture(slices.Concat(call[:5], call[6:], ct.Retransmissions(call[4:7]...))...), uint8(0))
}

// FuzzCapture runs both commands on a file, from its first byte.
func FuzzCapture(f *testing.F) {
	skipMinimizing(f)
	small := func(p *nal.Packetizer) { p.MaxPayload, p.Aggregation = 90, nal.AggregateMax }
	interleaved := func(p *nal.Packetizer) { p.MaxDONDiff = 3 }
	session, volume := ct.Volume(f)
	for _, packets := range [][]*rtp.Packet{
		ct.Sample(f, "vvc/slices.266").Packets(f, small),
		ct.Sample(f, "evc/tiles.evc").Packets(f, small, interleaved),
		ct.Atlas().Packets(f, small),
		ct.VP9(f, &vp9.Packetizer{MaxPayload: 200, Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}}, vp9test.Sample(f, "l3t3")),
	} {
		packets = packets[:24]
		records := ct.ToPort(ct.Port).Records(packets...)
		f.Add(ct.Framed(packets[:4]...), uint8(0))
		for described := range uint8(5) {
			f.Add(ct.Framed(packets...), described)
		}
		f.Add(ct.Pcap(ct.LinkEthernet, ct.Truncate(80, records)...), uint8(0))
		f.Add(ct.Pcapng(ct.LinkEthernet, records...), uint8(0))
		addWrapped(f, packets)
		f.Add(ct.Gzip(ct.Capture(packets...)), uint8(0))
	}
	f.Add(ct.Pcap(ct.LinkEthernet, volume[:12]...), uint8(4))
	feedback, _ := rtcp.Marshal([]rtcp.Packet{
		&rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{SSRC: ct.SSRC}}}, &rtcp.PictureLossIndication{MediaSSRC: ct.SSRC},
	})
	flow := ct.ToPort(ct.Port)
	relayed := flow.UDP(append([]byte{0x40, 0, 0, byte(len(feedback))}, feedback...))
	tunnelled := slices.Concat(make([]byte, 12), []byte{0x88, 0x64, 0x11, 0, 0, 1, 0, 0, 0, 0x21},
		flow.IP(47, slices.Concat([]byte{0, 0}, flow.EtherType(), flow.IP(17, relayed))))
	f.Add(ct.Pcap(ct.LinkEthernet, append(flow.Records(ct.Atlas().Packets(f)[:8]...), ct.Record{Data: tunnelled})...), uint8(0))
	sessions := []*sdp.Session{nil, nil, nil, nil, session}
	for i, encoding := range []string{"H266", "EVC", "VP9"} {
		sessions[i+1] = ct.Session(f, "m=video 5004 RTP/AVP 96", "a=rtpmap:96 "+encoding+"/90000")
	}

	// The reader takes this buffer for its own, in place of making one for every run.
	buffer := bufio.NewReaderSize(nil, 1<<20)
	open := func(file []byte) io.Reader {
		buffer.Reset(bytes.NewReader(file))
		return buffer
	}

	f.Fuzz(func(t *testing.T, file []byte, described uint8) {
		options := capture.Options{Session: sessions[int(described)%len(sessions)]}
		report, err := inspect.Run(open(file), inspect.Options{Options: options, Timelines: true})
		_, extractErr := extract.Run(open(file), io.Discard, extract.Options{Options: options})
		if err != nil {
			if extractErr == nil && options.Session != session {
				t.Errorf("extract takes a file that inspect refuses: %v", err)
			}
			return
		}
		var text bytes.Buffer
		if err := report.WriteJSON(&text); err != nil || !json.Valid(text.Bytes()) {
			t.Errorf("the JSON is invalid: %v", err)
		}
		err = report.WriteText(&text)
		if err == nil && len(file)%32 == 0 { // the page takes most of the time
			err = report.WriteHTML(&text, "fuzz")
		}
		if err != nil || bytes.Contains(text.Bytes(), []byte("NaN")) {
			t.Errorf("the report has the error %v, or a number that is none:\n%s", err, &text)
		}
		for _, s := range report.Streams {
			for _, p := range s.Problems {
				if p.Count < 1 || p.Packet < 1 || p.Packet > report.Packets {
					t.Errorf("of %d packets: %+v", report.Packets, p)
				}
			}
		}
	})
}

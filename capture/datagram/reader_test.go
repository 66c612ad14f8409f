package datagram_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/pion/rtp"

	"gortp/capture/datagram"
	"gortp/payload"
	ct "gortp/test/kit/capturetest"
)

var (
	be, le = binary.BigEndian, binary.LittleEndian
	four   = ct.ToPort(5004)
	six    = ct.Flow{From: netip.MustParseAddrPort("[2001:db8::1]:1"), To: netip.MustParseAddrPort("[2001:db8::2]:2")}
	hello  = []byte("hello, world")
)

func read(file []byte) (all []datagram.Datagram, warnings string, err error) {
	r, err := datagram.NewReader(iotest.HalfReader(bytes.NewReader(file)))
	for err == nil {
		var d datagram.Datagram
		if err = r.Next(&d); err == nil {
			d.Data = slices.Clone(d.Data)
			all = append(all, d)
		}
	}
	if errors.Is(err, io.EOF) {
		return all, strings.Join(r.Warnings(), "\n"), nil
	}
	return all, "", err
}

func mustRead(t *testing.T, file []byte) []datagram.Datagram {
	t.Helper()
	all, warnings, err := read(file)
	if err != nil || warnings != "" {
		t.Fatalf("error %v, warnings %q", err, warnings)
	}
	return all
}

func TestLinkLayers(t *testing.T) {
	for _, flow := range []ct.Flow{four, six} {
		family, ppp := byte(2), byte(0x21)
		if flow == six {
			family, ppp = 30, 0x57
		}
		mac, kind, ip := make([]byte, 12), flow.EtherType(), flow.IP(17, flow.UDP(hello))
		for name, test := range map[string]struct {
			link  uint32
			frame []byte
		}{
			"Ethernet":        {ct.LinkEthernet, slices.Concat(mac, kind, ip)},
			"with a trailer":  {ct.LinkEthernet, slices.Concat(mac, kind, ip, []byte{1, 2, 3, 4})},
			"VLAN":            {ct.LinkEthernet, slices.Concat(mac, []byte{0x81, 0, 0, 7}, kind, ip)},
			"two VLAN tags":   {ct.LinkEthernet, slices.Concat(mac, []byte{0x88, 0xa8, 0, 7, 0x81, 0, 0, 8}, kind, ip)},
			"cooked":          {ct.LinkCooked, slices.Concat([]byte{0, 0, 3, 4, 0, 6}, mac[:8], kind, ip)},
			"cooked 2":        {ct.LinkCooked2, slices.Concat(kind, []byte{0, 0, 0, 0, 0, 1, 3, 4, 0, 6}, mac[:8], ip)},
			"an IPv6 tunnel":  {ct.LinkCooked, slices.Concat([]byte{0, 0, 3, 1, 0, 16}, mac[:8], kind, ip)},
			"InfiniBand":      {ct.LinkCooked2, slices.Concat(kind, []byte{0, 0, 0, 0, 0, 1, 0, 32, 0, 20}, mac[:8], ip)},
			"a GRE interface": {ct.LinkCooked2, slices.Concat(kind, []byte{0, 0, 0, 0, 0, 1, 3, 10, 0, 4}, mac[:8], ip)},
			"inside GRE":      {ct.LinkRaw, ct.ToPort(1).IP(47, slices.Concat([]byte{0, 0}, kind, ip))},
			"PPPoE":           {ct.LinkEthernet, slices.Concat(mac, []byte{0x88, 0x64, 0x11, 0, 0, 1, 0, byte(len(ip) + 2), 0, ppp}, ip)},
			"BSD loopback":    {ct.LinkNull, slices.Concat([]byte{family, 0, 0, 0}, ip)},
			"OpenBSD's":       {ct.LinkLoop, slices.Concat([]byte{0, 0, 0, family}, ip)},
			"raw":             {ct.LinkRaw, ip},
		} {
			all := mustRead(t, ct.Pcap(test.link, ct.Record{Data: test.frame}))
			if len(all) != 1 || !bytes.Equal(all[0].Data, hello) || all[0].Source != flow.From || all[0].Destination != flow.To {
				t.Errorf("%s to %v gives %+v", name, flow.To, all)
			}
		}
	}
}

func TestIPv6ExtensionHeaders(t *testing.T) {
	hopByHop, options := []byte{60, 0, 1, 4, 0, 0, 0, 0}, []byte{17, 0, 1, 4, 0, 0, 0, 0}
	all := mustRead(t, ct.Pcap(ct.LinkRaw, ct.Record{Data: six.IP(0, slices.Concat(hopByHop, options, six.UDP(hello)))}))
	if len(all) != 1 || !bytes.Equal(all[0].Data, hello) {
		t.Errorf("got %+v", all)
	}
}

func TestFileFormatsAgreeOnNumbersAndTimes(t *testing.T) {
	tcp := slices.Concat(make([]byte, 12), four.EtherType(), four.IP(6, four.TCP(1, nil)))
	records := []ct.Record{{Time: time.Second, Data: tcp}, {Time: 2500 * time.Millisecond, Data: four.Ethernet(hello)}}
	for name, file := range map[string][]byte{
		"pcap":             ct.Pcap(ct.LinkEthernet, records...),
		"big-endian, nano": ct.PcapAs(be, time.Nanosecond, ct.LinkEthernet, records...),
		"big-endian":       ct.PcapAs(be, time.Microsecond, ct.LinkEthernet, records...),
		"nano":             ct.PcapAs(le, time.Nanosecond, ct.LinkEthernet, records...),
		"modpcap":          modpcap(records),
		"pcapng 1.2":       slices.Replace(ct.Pcapng(ct.LinkEthernet, records...), 14, 15, 2),
		"a record longer than its packet": ct.Pcap(ct.LinkEthernet, records[0], ct.Record{Time: records[1].Time,
			Data: records[1].Data, Missing: -4}),
		"pcapng": ct.Pcapng(ct.LinkEthernet, records...),
		"pcapng of two sections, with names": slices.Concat(
			ct.Section(le, ct.LinkEthernet), ct.PacketBlock(le, 0, records[0]), ct.Block(le, 4, []byte{1, 0, 0xff, 0xff}),
			ct.Section(be, ct.LinkRaw, ct.LinkEthernet), ct.PacketBlock(be, 1, records[1])),
	} {
		for _, file := range [][]byte{file, ct.Gzip(file)} {
			all := mustRead(t, file)
			if len(all) != 1 || all[0].Number != 2 || all[0].Arrival != 1500*time.Millisecond || !bytes.Equal(all[0].Data, hello) {
				t.Errorf("%s gives %+v", name, all)
			}
		}
	}
}

func TestPcapngBlocksWithoutTimesOrPackets(t *testing.T) {
	frame := four.Ethernet(hello)
	simple := ct.Block(le, 3, append(le.AppendUint32(nil, uint32(len(frame))), frame...))
	all := mustRead(t, slices.Concat(ct.Section(le, ct.LinkEthernet), simple, ct.Block(le, 0xbad, make([]byte, 8)), simple))
	if len(all) != 2 || all[0].Number != 1 || all[1].Number != 3 || all[1].Arrival != payload.NoTime {
		t.Errorf("got %+v; Wireshark numbers a custom block too", all)
	}
}

func TestFramedFile(t *testing.T) {
	p := &rtp.Packet{Header: rtp.Header{Version: 2}, Payload: make([]byte, 65535-12)}
	for count := 1; count <= 5; count += 4 {
		all := mustRead(t, ct.Gzip(ct.Framed(slices.Repeat([]*rtp.Packet{p}, count)...)))
		if last := all[len(all)-1]; last.Number != count || len(last.Data) != 65535 || last.Arrival != payload.NoTime {
			t.Errorf("the last of %d packets is number %d, of %d bytes", count, last.Number, len(last.Data))
		}
	}
}

func fragments(flow ct.Flow, id byte, whole []byte) (records []ct.Record) {
	for offset := 0; offset < len(whole); offset += 800 {
		end := min(offset+800, len(whole))
		more := uint16(min(len(whole)-end, 1))
		packet := flow.IP(17, whole[offset:end])
		packet[5] = id
		be.PutUint16(packet[6:], more<<13|uint16(offset/8))
		if flow == six {
			packet = flow.IP(44, slices.Concat(be.AppendUint16([]byte{17, 0}, uint16(offset)|more), []byte{0, 0, 0, id}, whole[offset:end]))
		}
		records = append(records, ct.Record{Data: packet})
	}
	return records
}

func TestIPFragmentsAreJoined(t *testing.T) {
	first, second := bytes.Repeat(hello, 150), bytes.Repeat([]byte("other"), 200)
	for _, flow := range []ct.Flow{four, six} {
		a, b, torn := fragments(flow, 1, flow.UDP(first)), fragments(flow, 2, flow.UDP(second)), fragments(flow, 3, flow.UDP(first))
		all, warnings, _ := read(ct.Pcap(ct.LinkRaw, a[2], torn[0], torn[0], b[0], a[0], torn[2], b[1], a[1]))
		if !strings.Contains(warnings, "missing from 1 of the datagrams") {
			t.Errorf("%v: the warnings are %q", flow.To, warnings)
		}
		if len(all) != 2 || !bytes.Equal(all[0].Data, second) || !bytes.Equal(all[1].Data, first) || all[1].Number != 8 || all[1].Destination != flow.To {
			t.Errorf("%v: got %d datagrams, or wrong ones", flow.To, len(all))
		}
		all, _, _ = read(ct.Pcap(ct.LinkRaw, ct.Truncate(100, a)...))
		if len(all) != 1 || len(all[0].Data)+all[0].Missing != len(first) {
			t.Errorf("%v: truncated fragments give %+v", flow.To, all)
		}
	}
}

func TestTruncatedPacket(t *testing.T) {
	records := ct.Truncate(47, []ct.Record{{Data: four.Ethernet(hello)}})
	for _, file := range [][]byte{ct.Pcap(ct.LinkEthernet, records...), ct.Pcapng(ct.LinkEthernet, records...)} {
		all, warnings, _ := read(file)
		if len(all) != 1 || string(all[0].Data) != "hello" || all[0].Missing != 7 || !strings.Contains(warnings, "truncated 1 of") {
			t.Errorf("got %+v and %q", all, warnings)
		}
	}
}

func TestCutAtEachByte(t *testing.T) {
	r := ct.Record{Data: four.Ethernet(hello)}
	p := &rtp.Packet{Header: rtp.Header{Version: 2}, Payload: hello}
	for name, files := range map[string][2][]byte{
		"pcap":    {ct.Pcap(ct.LinkEthernet, r), ct.Pcap(ct.LinkEthernet, r, r)},
		"pcapng":  {ct.Pcapng(ct.LinkEthernet, r), ct.Pcapng(ct.LinkEthernet, r, r)},
		"framed":  {ct.Framed(p), ct.Framed(p, p)},
		"rtpdump": {ct.RTPDump(r), ct.RTPDump(r, r)},
	} {
		for size := len(files[0]) + 1; size < len(files[1]); size++ {
			if all, warnings, err := read(files[1][:size]); err != nil || len(all) != 1 || warnings != "the capture is cut off after packet 1" {
				t.Errorf("%s of %d bytes gives %d datagrams, %q and %v", name, size, len(all), warnings, err)
			}
		}
		zipped := ct.Gzip(files[1])
		if all, warnings, err := read(zipped[:len(zipped)-4]); err != nil || len(all) != 2 || !strings.Contains(warnings, "cut off") {
			t.Errorf("a cut gzip of %s gives %d datagrams, %q and %v", name, len(all), warnings, err)
		}
	}
}

func TestRefusalsAndDamage(t *testing.T) {
	r := ct.Record{Data: four.Ethernet(hello)}
	patched := func(file []byte, fromEnd int, value uint32) []byte {
		le.PutUint32(file[len(file)-fromEnd:], value)
		return file
	}
	record, block := 16+len(r.Data), len(ct.PacketBlock(le, 0, r))
	endless := ct.Block(le, 1, slices.Concat(make([]byte, 8), []byte{1, 0, 0xff, 0xff}))
	for name, test := range map[string]struct {
		file    []byte
		err     error
		warning string
	}{
		"nothing":                 {err: datagram.ErrFormat},
		"text":                    {file: []byte("v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\n"), err: datagram.ErrFormat},
		"one packet's look alone": {file: append([]byte{0, 12, 0x80}, make([]byte, 50)...), err: datagram.ErrFormat},
		"half a header":           {file: ct.Pcap(ct.LinkEthernet)[:10], err: datagram.ErrFormat},
		"a huge record":           {file: patched(ct.Pcap(ct.LinkEthernet, r, r), record-8, 1<<32-16), err: datagram.ErrLimit},
		"a huge block":            {file: patched(ct.Pcapng(ct.LinkEthernet, r, r), block-4, 1<<31), err: datagram.ErrLimit},
		"a huge packet":           {file: patched(ct.Pcapng(ct.LinkEthernet, r, r), block-20, 1<<31), err: datagram.ErrLimit},
		"endless interfaces":      {file: ct.Section(le, make([]uint16, 60000)...), err: datagram.ErrLimit},
		"a block of no length":    {file: patched(ct.Pcapng(ct.LinkEthernet, r, r), block-4, 0), warning: "damaged after packet 1"},
		"a packet past its block": {file: patched(ct.Pcapng(ct.LinkEthernet, r, r), block-20, 99), warning: "damaged after packet 1"},
		"an option past its block": {
			file: slices.Concat(ct.Pcapng(ct.LinkEthernet, r), endless, ct.PacketBlock(le, 0, r)), warning: "damaged after packet 1",
		},
		"an unknown interface": {
			file: slices.Concat(ct.Pcapng(ct.LinkEthernet, r), ct.PacketBlock(le, 1, r)), warning: "damaged after packet 1",
		},
		"damaged headers": {
			file:    ct.Pcap(ct.LinkEthernet, r, ct.Record{Data: r.Data[:20]}, ct.Record{Data: r.Data[:36]}),
			warning: "2 of the packets cannot be decoded, first packet 2",
		},
		"another link type": {file: ct.Pcap(105, r), warning: "link type 105 is not supported"},
	} {
		if _, warnings, err := read(test.file); !errors.Is(err, test.err) || !strings.Contains(warnings, test.warning) {
			t.Errorf("%s gives the error %v and the warnings %q", name, err, warnings)
		}
	}
}

func modpcap(records []ct.Record) []byte {
	file := slices.Replace(ct.Pcap(ct.LinkEthernet), 0, 2, 0x34, 0xcd)
	for _, r := range records {
		file = append(file, slices.Insert(ct.Pcap(ct.LinkEthernet, r)[24:], 16, make([]byte, 8)...)...)
	}
	return file
}

func TestPcapngTimesAreExactAtAnyResolution(t *testing.T) {
	frame := four.Ethernet(hello)
	for resolution, units := range map[byte]uint64{3: 1e3, 9: 1e9, 12: 1e12, 0x8a: 1 << 10, 0x9e: 1 << 30, 0xa0: 1 << 32} {
		file := slices.Concat(ct.Section(le), ct.Block(le, 1, []byte{1, 0, 0, 0, 0, 0, 0, 0, 9, 0, 1, 0, resolution}))
		for _, stamp := range []uint64{1000 * units, 1001*units + units*3/4} {
			block := ct.PacketBlock(le, 0, ct.Record{Data: frame})
			le.PutUint64(block[12:], stamp<<32|stamp>>32)
			file = append(file, block...)
		}
		if got := mustRead(t, file)[1].Arrival; got != 1750*time.Millisecond {
			t.Errorf("with %d units a second, 1.75 s is read as %v", units, got)
		}
	}
}

func TestAnEarlierFileMayFollowALaterOne(t *testing.T) {
	frame := four.Ethernet(hello)
	all := mustRead(t, ct.Pcap(ct.LinkEthernet, ct.Record{Time: time.Hour, Data: frame}, ct.Record{Time: time.Minute, Data: frame}))
	if all[1].Arrival != -59*time.Minute {
		t.Errorf("the second packet is at %v", all[1].Arrival)
	}
}

func TestARecordLargerThanTheBuffer(t *testing.T) {
	frame := four.Ethernet(hello)
	all := mustRead(t, ct.Pcap(ct.LinkEthernet, ct.Record{Data: slices.Concat(frame, make([]byte, 1<<20))}, ct.Record{Data: frame}))
	if len(all) != 2 || !bytes.Equal(all[0].Data, hello) || !bytes.Equal(all[1].Data, hello) {
		t.Errorf("got %d datagrams, or wrong ones", len(all))
	}
}

func TestRTPDump(t *testing.T) {
	all, _, _ := read(ct.RTPDump(ct.Record{Data: hello}, ct.Record{Time: 40 * time.Millisecond, Data: hello[:5], Missing: 7}))
	if len(all) != 2 || !bytes.Equal(all[0].Data, hello) || all[0].Arrival != 0 || all[1].Arrival != 40*time.Millisecond ||
		all[1].Missing != 7 {
		t.Errorf("got %+v", all)
	}
}

func TestTURNGivesWhatItRelays(t *testing.T) {
	const stun = "\x00\x20\x21\x12\xa4\x42transaction!\x00\x12\x00\x05peer!...\x00\x13\x00\x05hello..."
	for message, want := range map[string]string{
		"\x40\x01\x00\x05hello":      "hello",
		"\x40\x01\x00\x05hello...":   "hello",
		"\x00\x16" + stun:            "hello",
		"\x00\x17" + stun:            "hello",
		"\x00\x01" + stun:            "",
		"\x40\x01\x00\x05hello, you": "",
		"\x40\x01\x00\x06hello":      "",
	} {
		got := mustRead(t, ct.Pcap(ct.LinkEthernet, ct.Record{Data: four.Ethernet([]byte(message))}))[0]
		if string(got.Data) != cmp.Or(want, message) {
			t.Errorf("%q gives %q", message, got.Data)
		}
	}
}

func TestRTSPOverTCP(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	var packets [][]byte
	stream := []byte("RTSP/1.0 200 OK\r\nSession: $1\r\n\r\n")
	for i := range 200 {
		packet := make([]byte, 100+7*i)
		_, _ = random.Read(packet)
		packet[0] = 0x80
		packets = append(packets, packet)
		stream = append(stream, ct.Interleaved(packet)...)
		if i == 100 {
			stream = append(stream, "RTSP/1.0 200 OK\r\nCSeq: 9\r\n\r\n"...)
		}
	}
	s := four.Segments(stream, 700)
	syn := ct.Record{Data: four.IP(6, slices.Replace(four.TCP(7, nil), 13, 14, 2))}
	for name, test := range map[string]struct {
		records []ct.Record
		want    [][]byte
	}{
		"in order":               {s, packets},
		"byte by byte":           {slices.Concat(s[:1], four.Segments(stream[:2000], 1)[700:], s[2:]), packets},
		"reordered and repeated": {slices.Concat(s[:5], s[6:20], s[3:7], s[20:]), packets},
		"a segment is missing":   {slices.Concat(s[:1], s[2:]), slices.Concat(packets[:5], packets[11:])},
		"joined late":            {four.Segments(stream[50:], 700), packets[1:]},
		"the ports used again":   {slices.Concat(s, []ct.Record{syn}, s), slices.Concat(packets, packets)},
		"another protocol":       {four.Segments(slices.Concat(packets...), 700), nil},
	} {
		all := mustRead(t, ct.Pcap(ct.LinkRaw, test.records...))
		same := func(d datagram.Datagram, packet []byte) bool {
			return bytes.Equal(d.Data, packet) && d.Destination == four.To && d.Number > 0
		}
		if !slices.EqualFunc(all, test.want, same) {
			t.Errorf("%s: got %d packets for %d, or wrong ones", name, len(all), len(test.want))
		}
	}
}

func TestRTSPOutlastsManyConnections(t *testing.T) {
	var records []ct.Record
	for port := range uint16(2000) {
		records = append(records, ct.ToPort(port).Segments(ct.Interleaved([]byte("\x80 a packet")), 8)...)
	}
	if all := mustRead(t, ct.Pcap(ct.LinkRaw, records...)); len(all) != 2000 {
		t.Errorf("got %d packets", len(all))
	}
}

package session_test

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/rtpstream"
	"gortp/internal/volume"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/v3c"
	"gortp/sdp"
	"gortp/session"
	"gortp/session/v3csession"
	"gortp/test/kit/linksim"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// volumeRig sends a V3C stream over a link, to a Receiver and a Player.
type volumeRig struct {
	*listener
	player  *v3csession.Player
	items   []vt.Item
	outputs map[volume.Name]*volumeOutput
	names   []volume.Name
	// maxBitrate holds from the third second on.
	maxBitrate session.Bitrate
	// ownTimes gives frames the receiver's times, which follow the link's queue, and not the sender's.
	ownTimes bool
}

type volumeOutput struct {
	*feed
	packetizer payload.Packetizer // nil for H.265
	// sent are the times of the frames that were offered, and got the frames that came out.
	sent []time.Duration
	got  []v3csession.AccessUnit
}

// paddedSlice is the size of a video's slices, so that each video has about 1 Mbit/s.
const paddedSlice = 4000

func newVolumeRig(t *testing.T, link linksim.Config, stream []byte) *volumeRig {
	t.Helper()
	v := &volumeRig{items: vt.MustDemux(t, stream), outputs: map[volume.Name]*volumeOutput{}}
	text := "v=0\nc=IN IP4 192.0.2.1\na=v3cfmtp:sprop-v3c-parameter-set=" + base64.StdEncoding.EncodeToString(v.items[0].Format.Set.Bytes) + "\n"
	var feeds []*feed
	for _, it := range v.items {
		if v.outputs[it.Stream.Name] != nil {
			continue
		}
		format, i := formats.OfComponent(it.Format.Codec), len(feeds)
		o := &volumeOutput{feed: &feed{config: session.OutgoingConfig{Format: formats.ForwarderOf(format.Encoding), InStep: true}}}
		if ours := formats.Find(format.Encoding); ours != nil {
			o.packetizer = ours.NewPacketizer(rigMTU - 22)
		}
		if it.Format.Codec == volume.AtlasCodec {
			o.config.Parameters = v3c.Params{Unit: it.Format.Header, ParameterSet: it.Format.Set.Bytes}.Parameters()
		}
		text += strings.NewReplacer("m=video 10", fmt.Sprint("m=", format.Media, " ", 10+i), "H266", format.Encoding,
			"96", fmt.Sprint(96+2*i), "97", fmt.Sprint(97+2*i)).Replace(described)
		text += fmt.Sprint("\na=framerate:", it.Format.Rate.Num/it.Format.Rate.Den)
		text += "\na=v3cfmtp:sprop-v3c-unit-header=" + v3c.Params{Unit: it.Format.Header}.Parameters()["sprop-v3c-unit-header"] + "\n"
		v.outputs[it.Stream.Name], v.names, feeds = o, append(v.names, it.Stream.Name), append(feeds, o.feed)
	}
	description, err := sdp.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	plan, err := v3csession.NewPlan(description, session.Host{})
	if err != nil {
		t.Fatal(err)
	}
	r, _ := newRig(defaults, link, feeds...)
	r.feeds, r.far = nil, v
	v.listener = &listener{rig: r, plan: plan.Plan}
	v.Receiver = session.NewReceiver(plan.Plan, session.ReceiverConfig{Latency: latency, SSRC: 7, CNAME: "viewer"}, v)
	v.player = v3csession.NewPlayer(plan, volume.DefaultMaxBytes)
	v.player.WaitForKeyframe = true
	v.player.OnFrame = func(c *v3csession.Component, au *v3csession.AccessUnit) {
		v.outputs[c.Name].got = append(v.outputs[c.Name].got, *au)
	}
	v.player.OnKeyframeNeeded = func(*v3csession.Component) {}
	v.player.OnWarning = t.Errorf
	return v
}

func (v *volumeRig) receive(port int, datagram []byte, now time.Duration) {
	v.Receive(session.Peer{Transport: v.plan.Transports[port], Port: 10 + port, Address: senderAddress}, datagram, now)
}

func (v *volumeRig) Begin(in *session.Incoming, f *session.Format) { v.player.Begin(in, f) }

func (v *volumeRig) Packet(in *session.Incoming, p *session.Packet) {
	if !v.ownTimes {
		p.PTS = rtpstream.Video.Duration(rtpstream.Ticks(p.Timestamp))
	}
	v.player.Push(in, p)
}

// play sends each frame at its decoding time.
func (v *volumeRig) play() {
	r := v.rig
	for _, it := range v.items {
		if it.IsGap() {
			continue
		}
		if r.runTo(it.DTS); r.now > 2*second {
			r.SetMaxBitrate(v.maxBitrate)
		}
		o := v.outputs[it.Stream.Name]
		o.sent = append(o.sent, it.PTS)
		o.batch.Reset()
		o.packetize(it)
		for _, p := range o.batch.Packets {
			p.Timestamp = uint32(rtpstream.Video.Ticks(it.PTS))
			data, _ := p.Marshal()
			_ = r.Push(o.stream, data, it.PTS, r.now)
		}
		r.wake = r.now
	}
	for _, o := range v.outputs {
		r.End(o.stream, r.now)
	}
	r.finish()
	v.player.End()
}

func (o *volumeOutput) packetize(it vt.Item) {
	at := payload.Timing{PTS: it.PTS, DTS: it.DTS}
	units := slices.Clone(it.Units)
	for i, unit := range units {
		if it.Codec != volume.AtlasCodec && it.Codec.Kind(unit).IsSlice() {
			units[i] = slices.Concat(unit, bytes.Repeat([]byte{0, 0, 3}, max(paddedSlice-len(unit), 0)/3)) // CABAC zero words
		}
	}
	if o.packetizer != nil {
		_ = o.packetizer.Packetize(&o.batch, v3csession.Framing(it.Codec).Append(nil, units...), at)
		return
	}
	// H.265 (RFC 7798): an aggregation packet has the small units, and the only slice is in fragments.
	add := func(data []byte, marker bool) { copy(o.batch.Packet(len(data), marker, at), data) }
	small, slice := units[:len(units)-1], units[len(units)-1]
	aggregate := []byte{48 << 1, 1}
	for _, unit := range small {
		aggregate = append(binary.BigEndian.AppendUint16(aggregate, uint16(len(unit))), unit...)
	}
	if len(small) == 1 {
		aggregate = small[0]
	}
	if len(small) > 0 {
		add(aggregate, false)
	}
	parts := slices.Collect(slices.Chunk(slice[2:], 1200))
	for i, part := range parts {
		flags := map[int]byte{0: 0x80, len(parts) - 1: 0x40}[i]
		add(append([]byte{49 << 1, slice[1], flags | slice[0]>>1}, part...), flags == 0x40)
	}
}

// kept gives the times of the frames that came out, in output order.
func (o *volumeOutput) kept() (times []time.Duration) {
	for _, au := range o.got {
		times = append(times, au.PTS)
	}
	slices.Sort(times)
	return times
}

// decode gives the checksum of each picture that FFmpeg decodes, in output order.
func decode(t *testing.T, stream []byte) (sums []string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), "ffmpeg", strings.Fields("-v error -f hevc -i - -fps_mode passthrough -f framemd5 -")...)
	command.Stdin = bytes.NewReader(stream)
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatal(err, string(out))
	}
	for line := range strings.Lines(string(out)) {
		if fields := strings.Fields(line); line[0] != '#' {
			sums = append(sums, fields[len(fields)-1])
		}
	}
	return sums
}

// narrow is a link that has a part of a rate from 3 to 15 s.
func narrow(rate float64) linksim.Config {
	return linksim.Config{Queue: 500 * millisecond, Loss: 0.01, Rate: func(now time.Duration) int64 {
		if now < 3*second || now > 15*second {
			return 0
		}
		return int64(rate)
	}}
}

// expectSameFrames checks that the videos have lost some frames, all the same, and that the atlases have lost none.
func (v *volumeRig) expectSameFrames(t *testing.T) {
	t.Helper()
	var first []time.Duration
	for _, name := range v.names {
		o := v.outputs[name]
		if name.Type.IsAtlas() {
			if len(o.got) != len(o.sent) {
				t.Errorf("%v has %d of %d frames", name, len(o.got), len(o.sent))
			}
			continue
		}
		if first == nil {
			first = o.kept()
			t.Logf("%d of %d frames", len(o.got), len(o.sent))
		}
		stats := o.stream.Stats()
		if !slices.Equal(o.kept(), first) || stats.Thinned == 0 || stats.Dropped > 0 || stats.Limit.TemporalLayers != 0 {
			t.Errorf("%v has %d of %d frames, and the first video %d: %+v", name, len(o.got), len(o.sent), len(first), stats)
		}
	}
}

func TestTheH265VideosOfAPointCloudLoseTheSameFramesOnANarrowLink(t *testing.T) {
	v := newVolumeRig(t, narrow(1.6e6), vt.Write(4, slices.Repeat(vt.Sublayers(t, 1), 24)...))
	v.play()
	v.expectSameFrames(t)

	want := decode(t, testfiles.Read(t, testfiles.Sample(t, "v3c/sublayers.265")))
	for name, o := range v.outputs {
		if name.Type.IsAtlas() {
			continue
		}
		var stream []byte
		for _, au := range o.got {
			stream = nalu.AnnexB.Append(stream, au.Units...)
		}
		got, times := decode(t, stream), o.kept()
		if len(got) != len(times) {
			t.Fatalf("%v: %d pictures of %d frames", name, len(got), len(times))
		}
		for i, sent := range times {
			if place := int((sent + frameTime/2) / frameTime); got[i] != want[place%len(want)] {
				t.Fatalf("%v: picture %d is not picture %d of the source", name, i, place)
			}
		}
	}
}

func TestTheVideosOfMIVLoseTheSameFramesOnANarrowLink(t *testing.T) {
	for name, rate := range map[string]float64{"two_atlases_open_gop": 2.5e6, "occupancy_inter_atlas": 4e6, "packed_closed_gop": 0.6e6} {
		t.Run(name, func(t *testing.T) {
			once := testfiles.Read(t, testfiles.Corpus(t, "v3c/miv/"+name+".bit"))
			length := vt.MustDemux(t, once)
			v := newVolumeRig(t, narrow(rate), bytes.Repeat(once, int(30*second/length[len(length)-1].DTS)))
			v.play()
			v.expectSameFrames(t)
		})
	}
}

func TestLiveSourcesLoseTheSameFramesThoughTheirTimesDiffer(t *testing.T) {
	v := newVolumeRig(t, linksim.Config{}, vt.Write(4, slices.Repeat(vt.Sublayers(t, 1), 8)...))
	for _, it := range v.items { // Each video is nearest to another frame of the atlas.
		it.PTS += map[v3c.UnitType]time.Duration{v3c.Geometry: 15 * millisecond, v3c.Attribute: 18 * millisecond}[it.Stream.Name.Type]
	}
	v.maxBitrate = 1.5e6
	v.play()
	geometry, attribute := v.outputs[volume.Name{Type: v3c.Geometry}], v.outputs[volume.Name{Type: v3c.Attribute}]
	if len(geometry.got) != len(attribute.got) || len(geometry.got) == 0 || len(geometry.got) > len(geometry.sent)*3/4 {
		t.Errorf("%d and %d of %d frames", len(geometry.got), len(attribute.got), len(geometry.sent))
	}
}

func TestNothingIsThinnedWhereThatWouldSplitFrames(t *testing.T) {
	// A picture of sublayer 0 in one video is in sublayer 1 in the other, as from encoders that choose their own picture types.
	unlike := vt.Sublayers(t, 1)
	last := slices.Clone(unlike[3].Parts)
	slice := slices.Clone(last[len(last)-1])
	slice[1] = 1
	last[len(last)-1], unlike[3].Parts = slice, last
	inter := vt.Sublayers(t, 1)
	inter[1].Parts = vt.Atlas(false, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
	for why, units := range map[string][]vt.Unit{
		"": vt.Sublayers(t, 1), "the videos differ": unlike, "a sublayer has the second maps": vt.Sublayers(t, 2), "atlas frames refer to others": inter,
	} {
		v := newVolumeRig(t, linksim.Config{}, vt.Write(4, slices.Repeat(units, 8)...))
		v.maxBitrate = 1.5e6
		v.play()
		for name, o := range v.outputs {
			if thinned := len(o.got) < len(o.sent); thinned != (why == "" && name.Type.IsVideo()) {
				t.Errorf("%v has %d of %d frames where %s", name, len(o.got), len(o.sent), cmp.Or(why, "the layers allow thinning"))
			}
		}
	}
}

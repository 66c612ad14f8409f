package naldepay_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/framer"
	"gortp/test/kit/framertest"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

func stalls(p *gsttest.Pipeline) []string {
	return slices.DeleteFunc(p.Warnings(), func(w string) bool { return !strings.Contains(w, "no picture can be decoded") })
}

func wantStall(t *testing.T, p *gsttest.Pipeline, phrase string) {
	t.Helper()
	if got := stalls(p); len(got) != 1 || !strings.Contains(got[0], phrase) {
		t.Errorf("got the warnings %q, want one with %q", got, phrase)
	}
}

func withoutSets(f *format, stream []accessUnit) []accessUnit {
	stream = slices.Clone(stream)
	for i, units := range stream {
		stream[i] = slices.DeleteFunc(slices.Clone(units), func(unit []byte) bool { return f.KindOf(unit).IsParameterSet() })
	}
	return stream
}

// h265 has the headers of RFC 7798: parameter sets, an IDR picture in fragments, and small pictures.
func h265(t *testing.T) []gsttest.Buffer {
	var w naltest.Wire
	for _, header := range []string{"\x40\x01", "\x42\x01", "\x44\x01", "\x62\x01\x93", "\x62\x01\x53"} {
		w.Add(0, header == "\x62\x01\x53", []byte(header+"\xaf\x08\x44"))
	}
	for i := range 30 {
		w.Add(1+i, true, []byte("\x02\x01\xd0\x09\x7e"))
	}
	return gsttest.Buffers(t, w.Packets...)
}

func TestAStreamThatGivesNothingIsExplained(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])
		sets := spropOf(stream[0])
		sender := f.NewPacketizer()
		sender.MaxDONDiff = 8
		interleaved := gsttest.Buffers(t, f.Send(t, sender, stream...)...)
		other := naltest.Video[1-slices.Index(naltest.Video, f)]
		torn := slices.Delete(send(t, f, stream[:15]...), 5, 6)

		for name, c := range map[string]struct {
			in             []gsttest.Buffer
			fields, phrase string
		}{
			"H.265":                       {h265(t), "", "do not look like " + f.Name},
			other.Name:                    {send(t, other, other.Sample(t, sampleOf[other])...), "", "do not look like " + f.Name},
			"unannounced interleaving":    {interleaved, "", "need its sprop-max-don-diff"},
			"the same, with sets":         {interleaved, sets, "need its sprop-max-don-diff"},
			"interleaving that is absent": {send(t, f, stream...), ",sprop-max-don-diff=8", "take sprop-max-don-diff=8 out"},
			"no parameter sets":           {send(t, f, withoutSets(f, stream)...), "", "sprop-sps and sprop-pps"},
			"no key frame":                {send(t, f, stream[1:15]...), sets, "no key frame has come yet. "},
			"neither":                     {send(t, f, stream[1:15]...), "", "no key frame has come yet, and no parameter sets"},
		} {
			for _, properties := range []string{"", "wait-for-keyframe=true"} {
				t.Run(name+" "+properties, func(t *testing.T) {
					p := start(t, f, properties, c.fields)
					p.Push(c.in...).Finish()
					wantStall(t, p, c.phrase)
				})
			}
		}
		p := start(t, f, "wait-for-keyframe=true", "")
		p.Push(torn...).Finish()
		wantStall(t, p, "1 packets were lost")
	})
}

func TestTheWarningComesOnceAfterThreeSeconds(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])
		// A key frame, a loss, and twenty seconds of other pictures.
		packets := f.Send(t, f.NewPacketizer(), slices.Concat(stream[:3], slices.Repeat(stream[3:13], 50))...)
		packets = slices.DeleteFunc(packets, func(p *rtp.Packet) bool { return p.Timestamp == 2*naltest.Ticks })
		early := slices.IndexFunc(packets, func(p *rtp.Packet) bool { return p.Timestamp == 70*naltest.Ticks })
		in := gsttest.Buffers(t, packets...)

		p := start(t, f, "wait-for-keyframe=true", "").Push(in[:early]...)
		if got := p.Warnings(); len(got) > 0 {
			t.Errorf("after less than three seconds: %q", got)
		}
		wantStall(t, p.Push(in[early:]...), "packets were lost")

		p = start(t, f, "", "")
		if p.Push(in...).Finish(); len(p.Warnings()) > 0 {
			t.Errorf("while pictures go out: %q", p.Warnings())
		}
	})
}

func TestASenderThatChangesItsPayloadTypeIsExplained(t *testing.T) {
	f := naltest.VVC
	packets := f.Send(t, f.NewPacketizer(), slices.Repeat(f.Sample(t, "lowdelay.266"), 3)...)
	for i, p := range packets {
		p.PayloadType = uint8(96 + min(i/20, 1))
	}
	wantStall(t, start(t, f, "", ",payload=96").Push(gsttest.Buffers(t, packets...)...), "payload type 97, and the stream had 96")
}

func TestAGoodStreamIsNotWarnedOf(t *testing.T) {
	check := func(f *format, codec *framer.Codec, path string) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			stream, err := framertest.Split(codec, testfiles.Read(t, path))
			if err != nil {
				t.Fatal(err)
			}
			for _, c := range []struct {
				properties, fields string
				maxDONDiff         int
			}{{}, {"wait-for-keyframe=true max-temporal-layer=1", ",sprop-max-don-diff=1000", 1000}} {
				sender := f.NewPacketizer()
				sender.MaxPayload = 60000
				sender.MaxDONDiff = c.maxDONDiff
				p := start(t, f, c.properties, c.fields)
				out := p.Push(gsttest.Buffers(t, f.Send(t, sender, stream...)...)...).Finish()
				if len(out) == 0 || len(p.Warnings()) > 0 || len(p.KeyRequests()) > 0 {
					t.Errorf("with %v: %d frames, %d requests and the warnings %q", c, len(out), len(p.KeyRequests()), p.Warnings())
				}
				p.Close()
			}
		})
	}
	for _, stream := range testfiles.VVCCorpus(t) {
		check(naltest.VVC, framer.VVC, stream.Path)
	}
	for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "evc/*.evc")) {
		check(naltest.EVC, framer.EVC, path)
	}
}

func TestTheFirstKeyFrameIsAskedFor(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])
		from := func(ssrc uint32, stream []accessUnit) []gsttest.Buffer {
			packets := f.Send(t, f.NewPacketizer(), stream...)
			for _, p := range packets {
				p.SSRC = ssrc
			}
			return gsttest.Buffers(t, packets...)
		}
		for _, properties := range []string{"", "wait-for-keyframe=true"} {
			for name, c := range map[string]struct {
				in   []gsttest.Buffer
				asks bool
			}{
				"a whole stream":              {from(1, stream), false},
				"a late join":                 {from(1, stream[1:5]), true},
				"a join inside the key frame": {from(1, stream[:5])[len(from(1, stream[:1]))-1:], true},
				"a new source with a key":     {slices.Concat(from(1, stream[:5]), from(2, stream[:5])), false},
				"a new source without":        {slices.Concat(from(1, stream[:5]), from(2, stream[1:5])), true},
			} {
				if got := start(t, f, properties, "").Push(c.in...).KeyRequests(); len(got) > 0 != c.asks {
					t.Errorf("%s with %q: the requests are %v", name, properties, got)
				}
			}
		}
	})
}

func TestAChoiceThatLeavesNothingSaysSo(t *testing.T) {
	f := naltest.VVC
	stream, err := framertest.Split(framer.VVC, testfiles.Read(t, testfiles.Corpus(t, "vvc/OPI_A_Nokia_1.bit")))
	if err != nil {
		t.Fatal(err)
	}
	p := start(t, f, "ols-id=1", "")
	p.Push(send(t, f, stream...)...).Finish()
	if got := p.Warnings(); len(got) != 1 || !strings.Contains(got[0], "Giving nothing") {
		t.Errorf("got the warnings %q", got)
	}
}

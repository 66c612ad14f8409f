package main

import (
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
)

// Every stream is two seconds at 30 pictures a second, with a key picture in each.
const (
	pictures  = 60
	frameRate = 30
)

// workload gives the sizes of a stream's slices, which are the same in every format.
type workload struct {
	name string
	// A picture has so many slices, of size bytes give or take the spread.
	slices, size, spread int
	// passes makes a round take some tens of milliseconds.
	passes     int
	properties string
	// cold plays each pass into a new element. Its pictures are those of encoded, or have their sizes.
	cold bool
}

var (
	typical  = workload{name: "8 Mbit/s", slices: 1, size: 33_333, spread: 10_000, passes: 40}
	small    = workload{name: "300 kbit/s", slices: 1, size: 1_150, spread: 30, passes: 400}
	fresh    = workload{name: "new element", slices: 1, passes: 30, cold: true}
	extremes = []workload{
		{name: "200 Mbit/s", slices: 1, size: 833_333, spread: 250_000, passes: 2},
		{name: "64 small slices", slices: maxSlices, size: 150, spread: 50, passes: 20, properties: " aggregate-mode=max"},
	}
)

// format is a codec with its elements.
type format struct {
	name, pay, depay, parse, encoding string
	// caps are those that a muxer or decoder would ask for.
	caps string
	// plain and sliced give real pictures, of one slice and of several.
	plain, sliced string
	// framing and kind are those of a NAL format.
	framing nalu.Framing
	kind    func(unit []byte) nalu.Kind
	// headers, if set, replaces the pictures of the source, which still gives the caps.
	headers func(picture, slices int) [][]byte
}

const (
	x265       = "videotestsrc num-buffers=30 ! video/x-raw,format=I420,width=416,height=240,framerate=30/1 ! x265enc tune=zerolatency option-string=log-level=none:info=0"
	accessUnit = ",stream-format=byte-stream,alignment=au"
	sample     = "filesrc location=testdata/"
	atlas      = sample + "v3c/pointcloud.v3c ! v3cdemux name=d d.atlas_0 ! queue"
	ivf        = sample + "vp9/plain.ivf ! ivfparse"
	// encoded is real 720p at 8 Mbit/s.
	encoded = "videotestsrc num-buffers=60 horizontal-speed=3 ! video/x-raw,format=I420,width=1280,height=720,framerate=30/1 ! " +
		"vp9enc deadline=1 cpu-used=8 end-usage=cbr target-bitrate=8000000 lag-in-frames=0 keyframe-max-dist=30"
)

var (
	stockH265 = &format{
		name: "h265", pay: "rtph265pay", depay: "rtph265depay", parse: "h265parse", encoding: "H265", caps: "video/x-h265" + accessUnit,
		plain: x265 + " ! h265parse", sliced: x265 + ":slices=2 ! h265parse", framing: nalu.AnnexB, kind: h265Kind,
	}
	ourVVC = &format{
		name: "vvc", pay: "rtpvvcpay", depay: "rtpvvcdepay", parse: "vvcparse framerate=30/1",
		encoding: "H266", caps: "video/x-h266" + accessUnit,
		plain: sample + "vvc/lowdelay.266 ! vvcparse framerate=30/1", sliced: sample + "vvc/slices.266 ! vvcparse framerate=30/1",
		framing: nalu.AnnexB, kind: kindIn(vvc.Codec),
	}
	ourEVC = &format{
		name: "evc", pay: "rtpevcpay", depay: "rtpevcdepay", caps: "video/x-evc" + accessUnit,
		plain: sample + "evc/lowdelay.evc ! evcparse framerate=30/1", sliced: sample + "evc/tiles.evc ! evcparse framerate=30/1",
		framing: nalu.Length4, kind: kindIn(evc.Codec),
	}
	ourV3C = &format{
		name: "v3c", pay: "rtpv3cpay", depay: "rtpv3cdepay", caps: "video/x-atlas",
		plain: atlas, sliced: atlas, framing: nalu.Length4, kind: atlasKind, headers: atlasFrame,
	}
	stockVP9 = &format{name: "stock-vp9", pay: "rtpvp9pay", depay: "rtpvp9depay", encoding: "VP9", caps: "video/x-vp9", plain: ivf}
	ourVP9   = &format{name: "vp9", pay: "gortpvp9pay", depay: "gortpvp9depay", encoding: "VP9", caps: "video/x-vp9", plain: ivf}
)

func kindIn(codec *nalu.Codec) func([]byte) nalu.Kind {
	return func(unit []byte) nalu.Kind { return codec.Kind(nalu.HeaderOf(unit)) }
}

// h265Kind follows table 7-1 of H.265, as far as is needed here.
func h265Kind(unit []byte) nalu.Kind {
	switch nalType := unit[0] >> 1; {
	case nalType < 32:
		return nalu.Slice
	case nalType <= 34:
		return nalu.SequenceSet
	}
	return nalu.Suffix
}

// stream keeps the parameter sets and headers of real pictures, and fills their
// slices out with noise. No element here reads past the headers.
func (h host) stream(f *format, w workload, count int) (*recording, error) {
	source := f.plain
	if w.slices > 1 {
		source = f.sliced
	}
	original, err := h.sample(source, f.caps)
	if err != nil {
		return nil, err
	}
	sizes := rand.New(rand.NewPCG(1, 2))
	nextSize := func() int { return w.size - w.spread + sizes.IntN(2*w.spread+1) }
	if w.cold {
		video, err := h.sample(encoded, ourVP9.caps)
		if err != nil || f.kind == nil {
			return video, err
		}
		picture := -1
		nextSize = func() int {
			picture++
			return len(video.buffers[picture].data)
		}
	}
	noise := rand.NewChaCha8([32]byte{})
	fill := func(unit []byte) []byte {
		filled := make([]byte, nextSize())
		_, _ = noise.Read(filled)
		for i := 1; i < len(filled); i++ {
			if filled[i-1] == 0 && filled[i] <= 3 { // no start code
				filled[i] = 0x80
			}
		}
		headerSize := copy(filled, nalu.TrimZeros(unit[:min(len(unit), 48)]))
		filled[headerSize] = 0x80
		filled[len(filled)-1] = 0x80
		return filled
	}

	buffers := make([]buffer, count)
	for i := range buffers {
		b := original.buffers[i%frameRate%len(original.buffers)]
		b.pts = time.Duration(i) * (time.Second / frameRate)
		switch {
		case f.kind == nil:
			b.data = fill(b.data)
		case f.headers != nil:
			b.data = f.picture(f.headers(i%frameRate, w.slices), w, fill)
			b.flags = uint32(min(i%frameRate, 1)) * deltaUnit
		default:
			units, _ := f.framing.Split(nil, b.data)
			b.data = f.picture(units, w, fill)
		}
		buffers[i] = b
	}
	return h.save(f.name+" "+w.name+" frames", original.caps, buffers)
}

// picture repeats the later slices until there are enough.
func (f *format) picture(units [][]byte, w workload, fill func([]byte) []byte) (data []byte) {
	var heads [][]byte
	for _, unit := range units {
		if kind := f.kind(unit); kind.IsSlice() {
			heads = append(heads, unit)
		} else if kind.IsParameterSet() || kind == nalu.AdaptationSet || kind == nalu.PictureHeader {
			data = f.framing.Append(data, unit)
		}
	}
	for _, head := range slices.Concat(heads[:1], slices.Repeat(heads[1:], w.slices))[:w.slices] {
		data = f.framing.Append(data, fill(head))
	}
	return data
}

// blockSize is what GstBaseParse reads from a file at a time.
const blockSize = 64 << 10

// file cuts a stream into blocks without timestamps.
func (h host) file(name, caps string, data []byte, size int) (*recording, error) {
	var blocks []buffer
	for block := range slices.Chunk(data, size) {
		blocks = append(blocks, buffer{pts: noTime, data: block})
	}
	return h.save(name+" file", strings.TrimSuffix(caps, ",alignment=au"), blocks)
}

package extract

import (
	"cmp"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"

	"gortp/capture"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/fmtp"
	"gortp/internal/volume"
	"gortp/internal/volume/mux"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/session/v3csession"
)

// line takes one RTP stream of a V3C session to its component's input of the muxer.
type line struct {
	*session
	input *mux.Input
	// tiles is set if the component is an atlas on several lines, of which this is number part.
	tiles *v3csession.Tiles
	part  int

	// These are replaced with the line's source. There is no depacketizer before the first.
	ssrc         uint32
	depacketizer interface {
		Push(*rtp.Packet, payload.Timing)
		Flush()
	}
	// replaced says that no frame has come since another source was left.
	replaced bool
}

func (l *line) begin(f *v3csession.Format) {
	if l.depacketizer != nil {
		l.depacketizer.Flush()
		l.replaced = true
	}
	switch f.Codec {
	case volume.H264:
		l.depacketizer = &pionDepacketizer{line: l, create: func() rtp.Depacketizer { return new(codecs.H264Packet) }}
		l.configure(f, "sprop-parameter-sets")
	case volume.H265:
		l.depacketizer = &pionDepacketizer{line: l, create: func() rtp.Depacketizer { return new(codecs.H265Depacketizer) }}
		l.configure(f, "sprop-vps", "sprop-sps", "sprop-pps")
	case volume.H266:
		l.depacketizer = l.newDepacketizer(capture.VVC, f)
		l.configure(f)
	default:
		l.depacketizer = l.newDepacketizer(capture.V3C, f)
	}
}

// configure describes a video to the muxer. The named parameters have its parameter sets.
func (l *line) configure(f *v3csession.Format, names ...string) {
	format := volume.Format{Codec: f.Codec, Framing: nalu.AnnexB}
	reader := fmtp.Reader{Parameters: f.Parameters}
	for _, name := range names {
		format.Setup = append(format.Setup, reader.List(name, nalu.HeaderSize)...)
	}
	l.err = cmp.Or(l.err, l.input.Configure(format))
}

func (l *line) newDepacketizer(codec *capture.Codec, f *v3csession.Format) *nal.Depacketizer {
	d := codec.Declare(f.Parameters).NewNALDepacketizer()
	d.OnFrame = func(frame *nal.Frame) {
		part := v3csession.Frame{Data: frame.Data, PTS: frame.PTS, AfterLoss: frame.Discontinuous}
		if l.tiles != nil {
			l.push(l.tiles.Push(l.part, part)...)
			return
		}
		l.push(part)
		if frame.Damaged {
			l.input.Spoil()
		}
	}
	return d
}

func (l *line) push(frames ...v3csession.Frame) {
	for _, f := range frames {
		if err := l.input.Push(f.Data, f.PTS, f.AfterLoss || l.replaced); err != nil {
			l.Warn("%v: %v", l.input.Name, err)
		}
		l.replaced = false
		l.writeGroups()
	}
}

func (l *line) end() {
	if l.depacketizer != nil {
		l.depacketizer.Flush()
	}
	if l.tiles != nil {
		frames, _ := l.tiles.End(l.part)
		l.push(frames...)
	}
}

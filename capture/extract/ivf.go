package extract

import (
	"encoding/binary"
	"io"

	"gortp/capture"
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
	"gortp/payload/vp9"
)

const (
	ivfHeaderSize = 32
	// These are where the header has the picture's size and the number of frames.
	ivfSizeAt, ivfCountAt = 12, 24
)

// ivfWriter writes VP9 superframes with their RTP timestamps, from 0 on.
type ivfWriter struct {
	*track
	// origin is the time of the first frame, and next the lowest that the next may have.
	origin, next int64
	header       []byte
	// largest is the size of the largest picture.
	largest vp9.Size
	layers  bitstream.LayerHider
}

func writeIVF(t *track) {
	w := &ivfWriter{track: t}
	decodable := capture.NewVP9Depacketizer()
	decodable.WaitForKeyframe = true
	decodable.OnFrame = w.take
	t.decodable = decodable

	all := capture.NewVP9Depacketizer()
	all.OnFrame = func(f *vp9.Frame) { t.count(f.Timestamp) }
	t.all = all
	t.complete = w.completeHeader

	decodable.Limit = vp9.Limit{SpatialLayers: layersUpTo(t.options.SpatialLayer), TemporalLayers: layersUpTo(t.options.TemporalLayer)}
	all.Limit = decodable.Limit
}

// layersUpTo gives 0 for no limit.
func layersUpTo(highest *uint8) int {
	if highest == nil {
		return 0
	}
	return int(*highest) + 1
}

func (w *ivfWriter) take(f *vp9.Frame) {
	le := binary.LittleEndian
	ticks := w.stream.Ticks(f.Timestamp)
	header := w.header[:0]
	if w.written == 0 {
		if !f.Key {
			return
		}
		w.origin = ticks
		header = append(header, "DKIF\x00\x00"...)
		header = le.AppendUint16(header, ivfHeaderSize)
		header = append(header, "VP90"...)
		header = le.AppendUint16(header, uint16(f.Format.Width))
		header = le.AppendUint16(header, uint16(f.Format.Height))
		header = le.AppendUint32(header, payload.ClockRate) // the time base's denominator, then its numerator
		header = le.AppendUint32(header, 1)
		header = le.AppendUint64(header, 0) // the count, and four unused bytes
	}
	// Muxers refuse times that do not rise, which hidden frames and bad senders give.
	pts := max(ticks-w.origin, w.next)
	w.next = pts + 1
	if f.Format.Width*f.Format.Height > w.largest.Width*w.largest.Height {
		w.largest = f.Format.Size
	}
	data := w.layers.Hide(f.Data)
	header = le.AppendUint32(header, uint32(len(data)))
	w.header = le.AppendUint64(header, uint64(pts))
	w.write(w.header)
	w.write(data)
	w.wrote(f.Timing, f.Timestamp)
}

func (w *ivfWriter) completeHeader() error {
	file, ok := w.output.(io.WriterAt)
	if !ok {
		return nil
	}
	le := binary.LittleEndian
	_, err := file.WriteAt(le.AppendUint16(le.AppendUint16(nil, uint16(w.largest.Width)), uint16(w.largest.Height)), ivfSizeAt)
	if err == nil {
		_, err = file.WriteAt(le.AppendUint32(nil, uint32(w.written)), ivfCountAt)
	}
	return err
}

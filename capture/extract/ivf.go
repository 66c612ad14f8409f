package extract

import (
	"encoding/binary"
	"io"

	"gortp/capture"
	"gortp/payload"
	"gortp/payload/vp9"
)

const (
	ivfHeaderSize = 32
	// ivfCountAt is where the header has the number of frames.
	ivfCountAt = 24
)

// ivfWriter writes VP9 superframes with their RTP timestamps, from 0 on.
type ivfWriter struct {
	*track
	// origin is the time of the first frame, and next the lowest that the next may have.
	origin, next int64
	header       []byte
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
	t.complete = w.fillInCount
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
	header = le.AppendUint32(header, uint32(len(f.Data)))
	w.header = le.AppendUint64(header, uint64(pts))
	w.write(w.header)
	w.write(f.Data)
	w.wrote(f.Timing, f.Timestamp)
}

func (w *ivfWriter) fillInCount() error {
	file, ok := w.output.(io.WriterAt)
	if !ok {
		return nil
	}
	_, err := file.WriteAt(binary.LittleEndian.AppendUint32(nil, uint32(w.written)), ivfCountAt)
	return err
}

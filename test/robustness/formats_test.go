// Package robustness tests what holds for the elements of every format: their
// memory, their threads, and their agreement with the payload packages.
package robustness

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/payload/vp9"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/vp9test"
)

// format is a payloader and its depayloader.
type format struct {
	pay, depay    string
	caps, rtpCaps string
	frames        []gsttest.Buffer
	// first, middle and last start the payloads of a fragmented unit.
	first, middle, last []byte
	// sized makes a key frame of about this many bytes.
	sized func(size int) []byte
	// depacketize runs the payload package alone, with this max-frame-size.
	depacketize func(packets []*rtp.Packet, limit int) ([][]byte, payload.Stats)
}

func each(t *testing.T, test func(*testing.T, *format)) {
	t.Helper()
	for _, f := range naltest.All {
		t.Run(f.Short, func(t *testing.T) { test(t, nalFormat(f)) })
	}
	t.Run("vp9", func(t *testing.T) { test(t, vp9Format(t)) })
}

func nalFormat(f *naltest.Format) *format {
	unit := f.Unit(nalu.Slice, 3, 0)
	return &format{
		pay: "rtp" + f.Short + "pay", depay: "rtp" + f.Short + "depay", caps: f.Caps, rtpCaps: f.RTPCaps,
		frames: gsttest.Frames(f, f.Synthetic(60)...),
		first:  f.Fragment(unit, naltest.Start, 2, 3)[:3], middle: f.Fragment(unit, 0, 2, 3)[:3],
		last:  f.Fragment(unit, naltest.End, 2, 3)[:3],
		sized: func(size int) []byte { return f.Join(f.Unit(nalu.IntraSlice, size, 0)) },
		depacketize: func(packets []*rtp.Packet, limit int) (frames [][]byte, _ payload.Stats) {
			d := f.NewDepacketizer()
			d.MaxFrameSize, d.OnFrame = limit, func(frame *nal.Frame) { frames = append(frames, bytes.Clone(frame.Data)) }
			for _, p := range packets {
				d.Push(p, payload.Timing{})
			}
			d.Flush()
			return frames, d.Stats()
		},
	}
}

func vp9Format(t *testing.T) *format {
	f := &format{
		pay: "gortpvp9pay", depay: "gortpvp9depay", caps: "video/x-vp9",
		rtpCaps: "application/x-rtp,media=video,clock-rate=90000,encoding-name=VP9", first: []byte{0x08}, middle: []byte{0}, last: []byte{0x04},
		depacketize: func(packets []*rtp.Packet, limit int) (frames [][]byte, _ payload.Stats) {
			d := vp9.Depacketizer{MaxFrameSize: limit, OnFrame: func(frame *vp9.Frame) { frames = append(frames, bytes.Clone(frame.Data)) }}
			for _, p := range packets {
				d.Push(p, payload.Timing{})
			}
			d.Flush()
			return frames, d.Stats()
		},
	}
	key := vp9test.Sample(t, "plain")[0]
	f.sized = func(size int) []byte { return append(key[:1000:1000], make([]byte, size-1000)...) }
	for i, data := range vp9test.Sample(t, "l3t3") {
		f.frames = append(f.frames, gsttest.Buffer{Data: data, Timing: gst.Timing(naltest.At(i))})
	}
	return f
}

func (f *format) packets(t *testing.T, mtu int) []*rtp.Packet {
	t.Helper()
	p := gsttest.New(t, "%s mtu=%d seqnum-offset=65000 timestamp-offset=0 ssrc=1", f.pay, mtu).Start(f.caps)
	return gsttest.Packets(t, p.Push(f.frames...).Finish())
}

func dataOf(buffers []gsttest.Buffer) (data [][]byte) {
	for _, b := range buffers {
		data = append(data, b.Data)
	}
	return data
}

// status reads a running process's figure, such as VmRSS in KiB. The peak that a
// process leaves at its end is of no use, since it includes its parent's.
func status(t *testing.T, pid int, field string) int {
	t.Helper()
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	must(t, err)
	value, err := strconv.Atoi(string(regexp.MustCompile(field + `:\s*(\d+)`).FindSubmatch(text)[1]))
	must(t, err)
	return value
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

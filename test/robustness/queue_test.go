package robustness

import (
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
)

func TestAQueueOfFramesHoldsLittleMoreThanTheirBytes(t *testing.T) {
	const held, keyInterval = 41, 10
	each(t, func(t *testing.T, f *format) {
		p := gsttest.New(t, "%s ! %s", f.pay, f.depay)
		var queue []gst.Buffer
		var size, room int
		p.OnOutput = func(in gst.Input) {
			queue = append(queue, in.Ref())
			if len(queue) > held {
				queue[0].Unref()
				queue = queue[1:]
			}
		}
		p.Start(f.caps).Push(f.frames[0]) // for its parameter sets
		for i := range held * keyInterval {
			frame := gsttest.Buffer{Data: f.sized(3000), Timing: gst.Timing(naltest.At(1 + i))}
			if i%keyInterval == 0 {
				frame.Data = f.sized(100_000)
			}
			p.Push(frame)
		}
		for _, buffer := range queue {
			size += len(buffer.Bytes())
			room += gsttest.Capacity(buffer)
			buffer.Unref()
		}
		if len(queue) != held || room > size*3/2 {
			t.Errorf("%d frames of %d bytes take %d", len(queue), size, room)
		}
	})
}

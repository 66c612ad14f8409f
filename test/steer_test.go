package test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/nettest"
	"gortp/test/kit/recipes"
	"gortp/test/kit/testfiles"
)

// The example's encoder starts at twice the rate of a link that has no queue, and the stream has no layers to leave out.
func TestTargetBitrateSteersAnEncoderToFitTheLink(t *testing.T) {
	const rate, burst = 300_000 / 8, 12_000 // in bytes
	port, room, last := gsttest.FreePorts(t, 4), float64(burst), time.Now()
	type packet struct {
		at   time.Time
		size int
	}
	offered := make(chan packet, 1<<16)
	link := &nettest.Relay{Delay: 10 * time.Millisecond, Lose: func(data []byte) bool {
		if rtpstream.IsRTCP(data) {
			return false
		}
		now := time.Now()
		if data[1]&127 == 96 {
			offered <- packet{now, len(data)}
		}
		if room, last = min(room+rate*now.Sub(last).Seconds(), burst), now; room < float64(len(data)) {
			return true
		}
		room -= float64(len(data))
		return false
	}}
	link.Connect(t, port, port+2)
	gsttest.New(t, "gortpsrc address=127.0.0.1 port=%d ! fakesink", port+2).SetState(gst.Playing)
	example := gsttest.Command(t, recipes.Python(), filepath.Join(testfiles.Root(t), "examples/steer.py"), "127.0.0.1", fmt.Sprint(port))
	example.Stdout, example.Stderr = t.Output(), t.Output()
	if err := example.Start(); err != nil {
		t.Fatal(err)
	}

	const period = 2 * time.Second
	var start time.Time
	bytes, overran := 0, false
	gsttest.Await(t, "a rate that fits", func() bool {
		for len(offered) > 0 {
			p := <-offered
			if p.at.Sub(start) > period {
				share := float64(bytes) / period.Seconds() / rate
				if t.Logf("%.2f of the link's rate", share); overran && share > 0.4 && share < 1 {
					return true
				}
				start, bytes, overran = p.at, 0, overran || share > 1
			}
			bytes += p.size
		}
		return false
	})
	if err := example.Process.Signal(os.Interrupt); err != nil || example.Wait() != nil {
		t.Error("the example has not ended well:", err, example.ProcessState)
	}
}

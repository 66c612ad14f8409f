package robustness

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/framer"
	"gortp/internal/bitstream/nalu"
	"gortp/test/kit/framertest"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// ownMiB is allowed for the process itself, with GStreamer and the Go runtime.
const ownMiB = 32

// withinTwice runs a pipeline on a file, and wants the process to stay within twice a limit. It gives the output.
func withinTwice(t *testing.T, limitMiB int, input []byte, pipeline string) []byte {
	t.Helper()
	in, out := filepath.Join(t.TempDir(), "in"), filepath.Join(t.TempDir(), "out")
	must(t, os.WriteFile(in, input, 0o600))
	cmd := gsttest.Launcher(t, "filesrc blocksize=65536 location=%s ! %s ! filesink enable-last-sample=false location=%s", in, pipeline, out)
	must(t, cmd.Start())
	// The peak that the kernel reports after the end would include that of this process.
	var kib int
	for ; ; time.Sleep(time.Millisecond) {
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
		_, line, running := strings.Cut(string(text), "VmHWM:")
		if !running {
			break
		}
		_, err := fmt.Sscan(line, &kib)
		must(t, err)
	}
	must(t, cmd.Wait())
	t.Logf("the peak is %d MiB", kib>>10)
	if kib == 0 || kib>>10 > 2*limitMiB+ownMiB {
		t.Errorf("that is not within twice the limit of %d MiB", limitMiB)
	}
	return testfiles.Read(t, out)
}

func padded(unit []byte, size int) []byte {
	return slices.Concat(unit, bytes.Repeat([]byte{0x55}, size))
}

func TestV3CStaysWithinTwiceItsLimit(t *testing.T) {
	long(t)
	const limitMiB, large = 64, 60 << 20
	const atlas, attribute = 1, 4 // their places in a group
	remux := fmt.Sprintf("v3cdemux name=d max-size-bytes=%d d.atlas_0 ! m.atlas_0 d.occupancy_0 ! m.occupancy_0 "+
		"d.geometry_0 ! m.geometry_0 d.attribute_0 ! m.attribute_0 v3cmux name=m max-size-bytes=%[1]d", limitMiB<<20)
	for name, c := range map[string]struct{ component, count int }{
		"one large picture": {attribute, 1}, "many large pictures": {attribute, 15}, "one large atlas tile": {atlas, 1},
	} {
		t.Run(name, func(t *testing.T) {
			units := vt.PointCloud(t)
			parts := units[c.component].Parts
			for i := 3; i < 3+c.count; i++ { // past the parameter sets
				parts[i] = padded(parts[i], large/c.count)
			}
			vt.Same(t, withinTwice(t, limitMiB, vt.Write(4, units...), remux), units)
		})
	}
	t.Run("large groups in a row", func(t *testing.T) {
		units := vt.PointCloud(t)
		for group := range slices.Chunk(units, attribute+1) {
			for i, slice := range group[attribute].Parts[3:] {
				group[attribute].Parts[3+i] = padded(slice, large/18)
			}
		}
		vt.Same(t, withinTwice(t, limitMiB, vt.Write(4, units...), remux), units)
	})
	t.Run("large key frames in a row", func(t *testing.T) {
		units := vt.PointCloud(t)
		for group := range slices.Chunk(units, attribute+1) {
			group[attribute].Parts[3] = padded(group[attribute].Parts[3], large)
		}
		// The muxer holds a group, and the key frame that ends it, while the demuxer has that too.
		vt.Same(t, withinTwice(t, limitMiB*3/2, vt.Write(4, units...), remux), units)
	})
	t.Run("one component alone", func(t *testing.T) {
		units := vt.PointCloud(t)
		units[attribute].Parts[3] = padded(units[attribute].Parts[3], 1<<20)
		stream := slices.Concat(units[:2], slices.Repeat(units[attribute:attribute+1], 150))
		withinTwice(t, limitMiB, vt.Write(4, stream...), remux)
	})
	t.Run("tiny pictures", func(t *testing.T) {
		tiny := vt.Unit{Header: vt.AttributeUnit, Parts: slices.Repeat([][]byte{{2, 1, 0x80}}, 10_000)}
		withinTwice(t, limitMiB, vt.Write(4, append(vt.PointCloud(t)[:5], slices.Repeat([]vt.Unit{tiny}, 100)...)...), remux)
	})
}

func TestAnAccessUnitOfTinyUnitsTakesNoMoreMemory(t *testing.T) {
	long(t)
	const sizeMiB, limitMiB = 20, 40 // a limit that fits the access unit, in place of 128 MiB
	littleEndian := func(unit []byte) []byte {
		return append(binary.LittleEndian.AppendUint32(nil, uint32(len(unit))), unit...)
	}
	annexB := func(unit []byte) []byte { return append([]byte{0, 0, 1}, unit...) }
	for pipeline, c := range map[string]struct {
		codec  *framer.Codec
		sample string
		frame  func(unit []byte) []byte
		filler []byte
	}{
		"vvcparse ! rtpvvcpay":                       {framer.VVC, "vvc/lowdelay.266", annexB, []byte{0, 0xc9, 0x80}},
		"vvcparse ! video/x-h266,stream-format=vvc1": {framer.VVC, "vvc/lowdelay.266", annexB, []byte{0, 0xc9, 0x80}},
		"evcparse ! rtpevcpay":                       {framer.EVC, "evc/main.evc", littleEndian, []byte{0x38, 0, 0x80}},
	} {
		t.Run(pipeline, func(t *testing.T) {
			accessUnits, err := framertest.Split(c.codec, testfiles.Read(t, testfiles.Sample(t, c.sample)))
			must(t, err)
			var stream []byte
			for _, unit := range accessUnits[0] {
				stream = append(stream, c.frame(unit)...)
			}
			count := sizeMiB << 20 / 7
			stream = append(stream, bytes.Repeat(c.frame(c.filler), count)...)
			if got := bytes.Count(withinTwice(t, limitMiB, stream, pipeline), c.filler); got < count {
				t.Errorf("%d of %d units came out", got, count)
			}
		})
	}
}

func TestLargeFramesInARowAreInMemoryTwiceAtMost(t *testing.T) {
	long(t)
	const frames, size, limitMiB = 3, 38 << 20, 40 // a limit that fits a frame, in place of 128 MiB
	accessUnits, err := framertest.Split(framer.VVC, testfiles.Read(t, testfiles.Sample(t, "vvc/lowdelay.266")))
	must(t, err)
	for _, units := range accessUnits[:frames] {
		units[len(units)-1] = padded(units[len(units)-1], size)
	}
	stream := nalu.AnnexB.Append(nil, slices.Concat(accessUnits...)...)
	for _, pipeline := range []string{"vvcparse ! video/x-h266,stream-format=vvc1", "vvcparse ! rtpvvcpay max-don-diff=5"} {
		t.Run(pipeline, func(t *testing.T) {
			if got := bytes.Count(withinTwice(t, limitMiB, stream, pipeline), []byte{0x55}); got < frames*size {
				t.Errorf("%d of %d bytes came out", got, frames*size)
			}
		})
	}
}

package nalparse_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/internal/gsttest"
)

// pictures is a stream's parameter sets, and the start of each of its slices.
type pictures struct{ sets, slices [][]byte }

func picturesOf(stream []byte, kind func(unit []byte) nalu.Kind) (p pictures) {
	units, _ := nalu.AnnexB.Split(nil, stream)
	for _, unit := range units {
		if k := kind(unit); k.IsSlice() {
			p.slices = append(p.slices, nalu.TrimZeros(unit[:min(len(unit), 40)]))
		} else if k.IsParameterSet() && len(p.slices) == 0 {
			p.sets = append(p.sets, unit)
		}
	}
	return p
}

// stream repeats the pictures, with each slice filled out to size with noise.
func (p pictures) stream(count, size int) (stream []byte) {
	noise := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	noise = bytes.ReplaceAll(noise, []byte{0, 0}, []byte{0, 0x80})
	noise[0], noise[size-1] = 0x80, 0x80
	for i := range count {
		if i%len(p.slices) == 0 {
			stream = nalu.AnnexB.Append(stream, p.sets...)
		}
		head := p.slices[i%len(p.slices)]
		stream = append(nalu.AnnexB.Append(stream, head), noise[len(head):]...)
	}
	return stream
}

func cpuTime(tb testing.TB, format string, args ...any) time.Duration {
	p := gsttest.New(tb, format+" ! fakesink enable-last-sample=false", args...)
	defer p.Close()
	var before, after syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &before)
	p.Run()
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &after)
	return time.Duration(after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano())
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// BenchmarkAgainstH265Parse measures process CPU time for files with the same
// unit sizes, less that of reading the file alone. Each iteration is one round.
func BenchmarkAgainstH265Parse(b *testing.B) {
	ours := picturesOf(sample(b, "vvc/lowdelay.266"), func(unit []byte) nalu.Kind { return vvc.Codec.Kind(nalu.HeaderOf(unit)) })
	encoded := gsttest.New(b, "videotestsrc num-buffers=60 ! video/x-raw,format=I420,width=416,height=240 ! x265enc tune=zerolatency key-int-max=32").Run()
	theirs := picturesOf(joined(encoded), func(unit []byte) nalu.Kind {
		const vps, pps = 32, 34
		switch t := unit[0] >> 1; {
		case t < vps:
			return nalu.Slice
		case t <= pps:
			return nalu.SequenceSet
		}
		return nalu.Prefix
	})
	for _, c := range []struct {
		name        string
		count, size int
	}{{"300kbit", 30000, 1250}, {"8Mbit", 3000, 33333}, {"200Mbit", 120, 833333}} {
		files := [2]string{tempFile(b, "a.266", ours.stream(c.count, c.size)), tempFile(b, "a.265", theirs.stream(c.count, c.size))}
		for _, mode := range [][2]string{{"pulled", "blocksize=65536"}, {"pushed", "blocksize=4096 ! valve"}} {
			b.Run(c.name+"/"+mode[0], func(b *testing.B) {
				source := func(i int) string { return "filesrc location=" + files[i] + " " + mode[1] }
				var vvcparse, h265parse []float64
				for b.Loop() {
					floor := cpuTime(b, "%s", source(0))
					vvcparse = append(vvcparse, float64(cpuTime(b, "%s ! vvcparse ! video/x-h266,alignment=au", source(0))-floor))
					h265parse = append(h265parse, float64(cpuTime(b, "%s ! h265parse ! video/x-h265,alignment=au", source(1))-floor))
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(median(vvcparse)/float64(c.count), "vvcparse-ns/picture")
				b.ReportMetric(median(h265parse)/float64(c.count), "h265parse-ns/picture")
				b.ReportMetric(median(h265parse)/median(vvcparse), "times-as-fast")
			})
		}
	}
}

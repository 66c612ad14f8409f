package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	pion "github.com/pion/sdp/v3"

	"gortp/payload/vp9"
	"gortp/sdp"
	"gortp/test/kit/capturetest"
)

// side does a job once, and gives the megabytes of input that it took in a second of CPU time.
type side func() (speed float64, err error)

// others times the jobs that have no table of their own, on small and on large pictures.
func (b *bench) others() error {
	table := b.table("others", "job", "peer", "small, MB/s", "times as fast", "large, MB/s", "times as fast")
	for _, row := range []struct {
		name, peer string
		rounds     int
		sides      func(h host, w workload) ([2]side, error)
	}{
		{"evcparse", "h265parse", 3, host.parsingEVC},
		{"rtpsvcfilter, on VVC", "rtph265depay ! rtph265pay", 3, host.forwardingVVC},
		{"v3cdemux", "matroskademux", 3, host.demuxingV3C},
		{"v3cdemux ! v3cmux", "matroskademux ! matroskamux", 3, host.remuxingV3C},
		{"rtpv3csink, to `rtpv3csrc`", "udpsink, to `udpsrc`", 2, host.sendingV3C},
		{"gortp extract", "pcapparse ! rtpvp9depay", 3, host.extracting},
		{"sdp.Parse", "pion/sdp", 3, host.parsingSDP},
	} {
		if !b.wants("others", row.name) {
			continue
		}
		cells := []string{code(row.name), code(row.peer)}
		for _, w := range []workload{small, typical} {
			sides, err := row.sides(b.host, w)
			if err != nil {
				return err
			}
			speeds, err := interleave(min(*rounds, row.rounds), len(sides), func(i int) (float64, error) { return sides[i]() })
			if err != nil {
				return err
			}
			cells = append(cells, samples(speeds[0]).tenths(), samples(speeds[0]).over(speeds[1]).spread())
		}
		table.row(cells...)
	}
	return nil
}

// hosted is an element in bench/host, which must give so many buffers unless that is 0.
func (h host) hosted(j job, w workload, outputs int) side {
	t := trial{j, len(j.input.joined()), outputs}
	return func() (float64, error) {
		nanoseconds, err := h.measure(t, w.passes)
		return 1e3 / nanoseconds, err
	}
}

// process is a whole program that reads a file. A warning would mean that it has left something out.
func process(input string, args ...string) side {
	return func() (float64, error) {
		cmd := exec.Command(args[0], args[1:]...)
		if out, err := cmd.CombinedOutput(); err != nil || strings.Contains(strings.ToLower(string(out)), "warning") {
			return 0, fmt.Errorf("%s did not do its job (%w):\n%s", cmd, err, out)
		}
		return megabytes(input) / (cpuMilliseconds(cmd) / 1e3), nil
	}
}

func launch(input, pipeline string) side {
	return process(input, append([]string{"gst-launch-1.0", "filesrc", "blocksize=65536", "location=" + input, "!"},
		strings.Fields(pipeline)...)...)
}

func megabytes(path string) float64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return float64(info.Size()) / 1e6
}

func (h host) parsingEVC(w workload) (sides [2]side, _ error) {
	evc := *ourEVC
	evc.parse = "evcparse framerate=30/1"
	for i, f := range []*format{&evc, stockH265} {
		t, err := h.trials(f, w)
		if err != nil {
			return sides, err
		}
		sides[i] = h.hosted(t.parse.job, w, pictures)
	}
	return sides, nil
}

// forwardingVVC keeps the lower half of a hierarchy of pictures.
func (h host) forwardingVVC(w workload) (sides [2]side, _ error) {
	layered := *ourVVC
	layered.plain = sample + "vvc/randomaccess.266 ! " + layered.parse
	for i, f := range []*format{&layered, stockH265} {
		frames, err := h.stream(f, w, pictures)
		if err != nil {
			return sides, err
		}
		packets, err := h.record(f.name+" forwarded", job{pipeline: f.pay + mtu, takes: anyRTP, input: frames})
		if err != nil {
			return sides, err
		}
		pipeline := []string{"rtpsvcfilter max-temporal-layer=3", f.depay + " ! " + f.pay + mtu}[i]
		sides[i] = h.hosted(job{pipeline: pipeline, takes: anyRTP, input: packets}, w, 0)
	}
	return sides, nil
}

func (h host) extracting(w workload) ([2]side, error) {
	path := h.path("extracted.pcap")
	file, err := os.Create(path)
	if err != nil {
		return [2]side{}, err
	}
	defer file.Close() //nolint:errcheck // The writes are checked.
	_, err = traffic{ourVP9, w, new(vp9.Packetizer), 0}.write(h, file, comparedSize/4)
	return [2]side{
		process(path, toolProgram, "extract", "-o", os.DevNull, path),
		launch(path, "pcapparse caps="+anyRTP+",media=video,clock-rate=90000,encoding-name=VP9 ! rtpvp9depay ! filesink location="+os.DevNull),
	}, err
}

// parsingSDP reads a description of one stream, or a call with twenty streams in twelve formats.
func (host) parsingSDP(w workload) ([2]side, error) {
	text := "v=0\no=- 1 1 IN IP4 192.0.2.1\ns=-\nc=IN IP4 192.0.2.1\nt=0 0\n"
	streams, formats := 1, "96"
	if w == typical {
		streams, formats = 20, "96 98 100 102 104 106 108 110 112 114 116 118"
	}
	for i := range streams {
		text += fmt.Sprintf("m=video %d RTP/AVPF %s\na=mid:%d\na=sendonly\na=rtcp-mux\na=ssrc:%d cname:bench\n", capturetest.Port+2*i, formats, i, i+1)
		for _, pt := range strings.Fields(formats) {
			text += strings.ReplaceAll("a=rtpmap:# VP9/90000\na=fmtp:# profile-id=0;max-fr=30\na=rtcp-fb:# nack\na=rtcp-fb:# nack pli\n", "#", pt)
		}
	}
	data := []byte(strings.ReplaceAll(text, "\n", "\r\n"))
	return [2]side{
		repeated(len(data), func() error { _, err := sdp.Parse(data); return err }),
		repeated(len(data), func() error { return new(pion.SessionDescription).Unmarshal(data) }),
	}, nil
}

// repeated is a call in this process, where the garbage collector's time counts too.
func repeated(size int, call func() error) side {
	return func() (float64, error) {
		const bytes = 4e6
		start := ownTime()
		for range bytes / size {
			if err := call(); err != nil {
				return 0, err
			}
		}
		return float64(bytes/size*size) / 1e6 / (ownTime() - start).Seconds(), nil
	}
}

func ownTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it cannot fail for this process
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

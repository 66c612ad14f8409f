package gst128

import (
	"crypto/md5"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Picture is a decoded picture.
type Picture struct {
	MD5 string
	PTS time.Duration
}

// Sums lists the MD5 of each picture.
func Sums(pictures []Picture) []string {
	sums := make([]string, len(pictures))
	for i, p := range pictures {
		sums[i] = p.MD5
	}
	return sums
}

// ChecksumSink ends a pipeline of raw video, and prints what ParseChecksums reads.
const ChecksumSink = "checksumsink hash=md5 sync=false"

// Decode runs a pipeline that ends in a decoder, and gives its pictures.
func Decode(tb testing.TB, format string, args ...any) []Picture {
	tb.Helper()
	return ParseChecksums(Launch(tb, "-q "+format+" ! "+ChecksumSink, args...))
}

// ParseChecksums finds the pictures among what a pipeline with ChecksumSink printed.
func ParseChecksums(printed string) []Picture {
	var pictures []Picture
	for line := range strings.Lines(printed) {
		var hours, minutes, seconds, nanoseconds time.Duration
		var sum string
		_, err := fmt.Sscanf(line, "%d:%d:%d.%d %s", &hours, &minutes, &seconds, &nanoseconds, &sum)
		if err == nil && len(sum) == 2*md5.Size {
			pictures = append(pictures, Picture{sum, hours*time.Hour + minutes*time.Minute + seconds*time.Second + nanoseconds})
		}
	}
	return pictures
}

// FFmpegPictures gives the pictures that FFmpeg shows of a file, in output order and
// at their own sizes. A damaged file gives those that decode, which may be none. The
// options go before the input: "-f", "vvc" names the format of a raw stream.
func FFmpegPictures(tb testing.TB, path string, options ...string) []Picture {
	tb.Helper()
	args := append([]string{"-nostdin", "-v", "quiet", "-threads", "1"}, options...)
	args = append(args, "-i", path)
	args = append(args, strings.Fields("-map v -fps_mode passthrough -noautoscale -enc_time_base 1:1000000 -f framemd5 -")...)
	cmd := Command(tb, "ffmpeg", args...)
	out, err := cmd.Output()
	if cmd.ProcessState == nil || !cmd.ProcessState.Exited() {
		tb.Fatalf("%s: %v", cmd, err)
	}
	var pictures []Picture
	for line := range strings.Lines(string(out)) {
		// The columns are stream, DTS, PTS, duration, size and sum.
		columns := strings.Fields(strings.ReplaceAll(line, ",", " "))
		if len(columns) != 6 || columns[0] != "0" {
			continue
		}
		microseconds, err := strconv.ParseInt(columns[2], 10, 64)
		if err != nil {
			tb.Fatalf("%s printed %q", cmd, line)
		}
		pictures = append(pictures, Picture{columns[5], time.Duration(microseconds) * time.Microsecond})
	}
	return pictures
}

// Duration gives the length of a file as ffprobe reads it.
func Duration(tb testing.TB, path string) time.Duration {
	tb.Helper()
	cmd := Command(tb, "ffprobe", "-v", "quiet", "-show_entries", "format=duration", "-of", "csv=p=0", path)
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s: %v", cmd, err)
	}
	duration, err := time.ParseDuration(strings.TrimSpace(string(out)) + "s")
	if err != nil {
		tb.Fatalf("%s printed %q", cmd, out)
	}
	return duration
}

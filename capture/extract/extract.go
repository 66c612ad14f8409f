// Package extract writes the video of a capture as a file that plays.
//
// The package may change from one release to the next.
package extract

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"gortp/capture"
	"gortp/payload/formats"
)

// Options say what to extract.
type Options struct {
	capture.Options
	// SSRC, if set, and Port, if above 0, pick a stream. The port is that of its destination.
	SSRC *uint32
	Port uint16
	// SpatialLayer and TemporalLayer, if set, are the highest layers to write.
	SpatialLayer, TemporalLayer *uint8
	// Extension is the output's, such as ".ivf". One that may stand for another format is refused.
	Extension string
}

// Result says what was written.
type Result struct {
	// Written is as in "60 VVC frames of SSRC 1".
	Written string
	// Warnings say what could not be read, and what was left out.
	Warnings []string
}

// Run reads a capture to its end. After an error the output is of no use. If
// the output is an io.WriterAt, the length in an IVF header is filled in.
func Run(input io.Reader, output io.Writer, options Options) (*Result, error) {
	options.Extension = strings.ToLower(options.Extension)
	if options.wantsVolume() {
		if options.SpatialLayer != nil || options.TemporalLayer != nil {
			return nil, errors.New("a V3C session is written whole, with no choice of layers")
		}
		return runVolume(input, output, options)
	}
	var chosen *track
	found, err := capture.Scan(input, options.Options, func(s *capture.Stream) capture.Receiver {
		if chosen != nil || !options.picks(s) || options.refusal(s) != nil {
			return nil
		}
		chosen = newTrack(s, output, &options)
		return chosen
	})
	if err != nil {
		return nil, err
	}
	if err := options.checkChoice(found.Streams); err != nil {
		return nil, withWarnings(err, found.Warnings)
	}
	result, err := chosen.close()
	if err != nil {
		return nil, withWarnings(err, found.Warnings)
	}
	result.Warnings = slices.Concat(found.Warnings, result.Warnings)
	mayBeVideo := func(s *capture.Stream) bool { return s.Codec == nil && !s.RTX && !s.NoVideo }
	if options.SSRC == nil && options.Port == 0 && slices.ContainsFunc(found.Streams, mayBeVideo) {
		result.Warnings = append(result.Warnings, "the capture's other RTP streams are of unknown formats; gortp inspect lists them")
	}
	return result, nil
}

func withWarnings(err error, warnings []string) error {
	if len(warnings) == 0 {
		return err
	}
	return fmt.Errorf("%w\nNote that %s", err, strings.Join(warnings, ", and that "))
}

func (o *Options) picks(s *capture.Stream) bool {
	return (o.SSRC == nil || *o.SSRC == s.SSRC) && (o.Port == 0 || o.Port == s.Destination.Port())
}

// refusal says why a stream cannot be written, or is nil.
func (o *Options) refusal(s *capture.Stream) error {
	if s.RTX {
		return fmt.Errorf("%v is no video by itself: %s", s.Key, s.Reason)
	}
	switch s.Codec {
	case nil:
		return fmt.Errorf("the format of %v is unknown: %s", s.Key, s.Reason)
	case formats.V3C:
		return fmt.Errorf("%v is a V3C atlas, which is no file by itself; give --sdp, and neither --ssrc nor --port, for a whole .v3c", s.Key)
	}
	if err := o.checkExtension(s.Codec); err != nil {
		return fmt.Errorf("%v is %s, %w", s.Key, s.Codec.Title, err)
	}
	return nil
}

var (
	// neutralExtensions stand for no format.
	neutralExtensions = []string{"", ".bin", ".bit", ".dat", ".es", ".out", ".part", ".raw", ".tmp"}
	// otherExtensions are in use beside a format's own.
	otherExtensions = map[*formats.Format][]string{formats.VVC: {".vvc", ".h266"}, formats.VP9: {".vp9"}}
)

// checkExtension refuses a name that would have players take the file for another format.
func (o *Options) checkExtension(codec *formats.Format) error {
	const longest = len(".mpegts") // a longer ending, as of a temporary file, names no format
	fits := o.Extension == codec.Extension || slices.Contains(neutralExtensions, o.Extension) ||
		slices.Contains(otherExtensions[codec], o.Extension)
	if !fits && len(o.Extension) <= longest {
		return fmt.Errorf("so the output's name should end in %s, not %s", codec.Extension, o.Extension)
	}
	return nil
}

// checkChoice wants the options to have left exactly one stream, which can be written.
func (o *Options) checkChoice(streams []*capture.Stream) error {
	picked := slices.DeleteFunc(slices.Clone(streams), func(s *capture.Stream) bool { return !o.picks(s) })
	known := slices.DeleteFunc(slices.Clone(picked), func(s *capture.Stream) bool { return s.Codec == nil })
	switch {
	case len(streams) == 0:
		return errors.New("it has no RTP stream")
	case len(picked) == 0:
		return fmt.Errorf("it has no such stream, only these:%s", list(streams))
	case len(picked) == 1:
		return o.refusal(picked[0])
	case len(known) == 0:
		return fmt.Errorf("none of its streams is of a format that gortp knows:%s", list(picked))
	case len(known) == 1:
		return o.refusal(known[0])
	case o.SSRC != nil:
		return fmt.Errorf("several streams have that SSRC; choose one with --port, the port that it goes to:%s", list(picked))
	}
	return fmt.Errorf("it has several streams; choose one with --ssrc:%s", list(picked))
}

func list(streams []*capture.Stream) string {
	var text strings.Builder
	for _, s := range streams {
		format := "unknown"
		switch {
		case s.Codec != nil:
			format = s.Codec.Title
		case s.RTX:
			format = "RTX"
		}
		if s.RID != "" {
			format += ", rid " + s.RID
		}
		fmt.Fprintf(&text, "\n  %v: %s, payload type %d, %s", s.Key, format, s.PayloadType, capture.Counted(s.Packets.Count, "packet"))
		if s.Codec == nil {
			fmt.Fprintf(&text, "; %s", s.Reason)
		}
	}
	return text.String()
}

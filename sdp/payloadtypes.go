package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gortp/payload"
)

// The dynamic payload types (RFC 3551 section 3).
const (
	firstDynamic = 96
	lastDynamic  = 127
)

// payloadTypes are the numbers that an offer has given out, with their meanings.
type payloadTypes map[uint8]Format

// assign numbers the formats of a line, after those that have their own number.
// It replaces an rtx format that names no original by one for each.
func (used payloadTypes) assign(m *Media) error {
	isPattern := func(f Format) bool { return f.isRetransmission() && f.Parameters["apt"] == "" }
	pattern := find(slices.Clone(m.Formats), isPattern)
	m.Formats = slices.DeleteFunc(m.Formats, isPattern)
	if err := used.reserve(m.Formats); err != nil {
		return err
	}
	if err := used.fill(m.Formats); err != nil {
		return err
	}
	if pattern == nil {
		return nil
	}
	var repairs []Format
	for _, original := range m.Formats {
		if !original.isRetransmission() {
			apt := payload.Parameters{"apt": strconv.Itoa(int(original.PayloadType))}
			repairs = append(repairs, Format{Encoding: pattern.Encoding, ClockRate: original.ClockRate, Parameters: merge(pattern.Parameters, apt)})
		}
	}
	err := used.fill(repairs)
	m.Formats = append(m.Formats, repairs...)
	return err
}

func (used payloadTypes) reserve(formats []Format) error {
	for i, f := range formats {
		if !f.isNumbered() {
			continue
		}
		other, taken := used[f.PayloadType]
		twice := slices.ContainsFunc(formats[:i], func(g Format) bool { return g.isNumbered() && g.PayloadType == f.PayloadType })
		if twice || taken && (other.Encoding != f.Encoding || !maps.Equal(other.Parameters, f.Parameters)) {
			return fmt.Errorf("payload type %d is given to two formats", f.PayloadType)
		}
		f.Parameters = maps.Clone(f.Parameters)
		used[f.PayloadType] = f
	}
	return nil
}

func (used payloadTypes) fill(formats []Format) error {
	next := uint8(firstDynamic)
	for i := range formats {
		f := &formats[i]
		for ; !f.isNumbered(); next++ {
			if next > lastDynamic {
				return errors.New("the offer has more formats than there are dynamic payload types")
			}
			if _, taken := used[next]; !taken {
				f.PayloadType = next
				used[next] = *f
			}
		}
	}
	return nil
}

// isNumbered is false for the zero value of PayloadType, unless that is meant: it is PCMU's.
func (f *Format) isNumbered() bool { return f.PayloadType != 0 || f.Encoding == "PCMU" }

func (f *Format) isRetransmission() bool { return strings.EqualFold(f.Encoding, "rtx") }

// original finds the format that an rtx format repairs, or gives nil (RFC 4588 section 8.1).
func (f *Format) original(among []Format) *Format {
	return find(among, func(g Format) bool { return strconv.Itoa(int(g.PayloadType)) == f.Parameters["apt"] })
}

// withoutOrphans removes retransmission formats whose original is gone.
func withoutOrphans(formats []Format) []Format {
	return slices.DeleteFunc(slices.Clone(formats), func(f Format) bool {
		return f.isRetransmission() && f.original(formats) == nil
	})
}

// staticFormats are the payload types of RFC 3551 section 6, which need no a=rtpmap.
var staticFormats = map[uint8]struct {
	encoding  string
	clockRate int
	channels  string
}{
	0: {"PCMU", 8000, ""}, 3: {"GSM", 8000, ""}, 4: {"G723", 8000, ""}, 5: {"DVI4", 8000, ""}, 6: {"DVI4", 16000, ""},
	7: {"LPC", 8000, ""}, 8: {"PCMA", 8000, ""}, 9: {"G722", 8000, ""}, 10: {"L16", 44100, "2"}, 11: {"L16", 44100, ""},
	12: {"QCELP", 8000, ""}, 13: {"CN", 8000, ""}, 14: {"MPA", 90000, ""}, 15: {"G728", 8000, ""}, 16: {"DVI4", 11025, ""},
	17: {"DVI4", 22050, ""}, 18: {"G729", 8000, ""}, 25: {"CELB", 90000, ""}, 26: {"JPEG", 90000, ""}, 28: {"NV", 90000, ""},
	31: {"H261", 90000, ""}, 32: {"MPV", 90000, ""}, 33: {"MP2T", 90000, ""}, 34: {"H263", 90000, ""},
}

// Named fills in the encoding of a static payload type that is given by its number alone.
func (f Format) Named() Format {
	if static, ok := staticFormats[f.PayloadType]; ok && f.Encoding == "" {
		f.Encoding, f.ClockRate, f.EncodingParams = static.encoding, static.clockRate, static.channels
	}
	return f
}

// mapping gives only what an a=rtpmap line says of a format.
func (f Format) mapping() Format {
	f = f.Named()
	return Format{PayloadType: f.PayloadType, Encoding: f.Encoding, ClockRate: f.ClockRate, EncodingParams: f.EncodingParams}
}

// matches reports whether a format has another's encoding, clock rate and channels.
// With a ClockRate of 0 it has any rate, and any channels unless it states them.
func (f Format) matches(other Format) bool {
	f, other = f.Named(), other.Named()
	anyChannels := f.ClockRate == 0 && f.EncodingParams == "" ||
		strings.EqualFold(f.Encoding, "opus") // whose a=rtpmap says 2 for mono too (RFC 7587 section 7)
	return f.Encoding != "" && strings.EqualFold(f.Encoding, other.Encoding) &&
		cmp.Or(f.ClockRate, other.ClockRate) == other.ClockRate &&
		(anyChannels || cmp.Or(f.EncodingParams, "1") == cmp.Or(other.EncodingParams, "1"))
}

package sdp

import (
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

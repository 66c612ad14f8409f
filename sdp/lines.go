package sdp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf16"
)

// LineError says what is wrong with a line of a description.
type LineError struct {
	// Line counts from 1. For a wrapped attribute it is the first of its lines.
	Line int
	Text string
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d (%.50q): %v", e.Line, e.Text, e.Err) }

func (e *LineError) Unwrap() error { return e.Err }

// textLine is a "<type>=<value>" line, with its continuations joined to it.
type textLine struct {
	number  int
	kind    byte // in lower case
	value   string
	name    string // of an attribute
	wrapped bool
	// fault says why the line cannot be read. Then value is all of its text.
	fault error
}

func (l textLine) fail(err error) error {
	if l.fault != nil {
		return &LineError{Line: l.number, Text: l.value, Err: err}
	}
	return &LineError{Line: l.number, Text: string(l.kind) + "=" + l.value, Err: err}
}

// notUnicode replaces bytes that are in some other encoding.
const notUnicode = "\ufffd"

// decode reads UTF-8 or UTF-16. The latter shows in its byte-order mark or,
// since a description starts with ASCII, in a zero among the first two bytes.
func decode(data []byte) string {
	var order binary.ByteOrder
	switch {
	case len(data) < 2:
		return string(data)
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}) || data[1] == 0:
		order = binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}) || data[0] == 0:
		order = binary.BigEndian
	default:
		return strings.ToValidUTF8(string(data), notUnicode)
	}
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}

var (
	tidy         = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\t", " ", "\u00a0", " ", "\ufeff", "", "\u200b", "")
	wrappable    = regexp.MustCompile(`^(?i)(fmtp|v3cfmtp|ssrc *: *\d+ +fmtp) *:`)
	prose        = regexp.MustCompile(`^\w+ +\w+[^=]*$|^[^=]*\.$|^[=-]{3,}`)
	damagedMedia = regexp.MustCompile(`(?i)^\W*m\W+[a-z]\S* +\d`) // mistyped, or commented out
	cutInName    = regexp.MustCompile(`(?i)[:; ](sprop|v3c)-[\w-]*$`)
)

// splitLines undoes what editors, terminals and documents do to a description.
func splitLines(data []byte) []textLine {
	all := tidy.Replace(strings.TrimRight(decode(data), "\x00\x1a"))
	var (
		lines  = make([]textLine, 0, strings.Count(all, "\na=")+8)
		joined strings.Builder // the value of the last line, if that is wrapped
		number int
	)
	for text := range strings.SplitSeq(all, "\n") {
		number++
		text = strings.TrimSpace(text)
		switch {
		case text == "":
		case len(lines) > 0 && lines[len(lines)-1].goesOnWith(text):
			last := &lines[len(lines)-1]
			if !last.wrapped {
				joined.Reset()
				joined.WriteString(last.value)
			}
			joined.WriteString(" " + text)
			last.value = joined.String()
			last.wrapped = true
		default:
			lines = append(lines, newLine(number, text))
		}
	}
	return lines
}

// cutType takes "<letter>=<value>" apart, with any spaces around the sign. The text is not empty.
func cutType(text string) (kind byte, value string, ok bool) {
	kind = text[0] | 0x20 // in lower case
	value, ok = strings.CutPrefix(strings.TrimLeft(text[1:], " "), "=")
	return kind, strings.TrimLeft(value, " "), ok && 'a' <= kind && kind <= 'z'
}

// consistsOf reports whether text has only letters, digits and some signs of ASCII, and is not empty.
func consistsOf(text, signs string) bool {
	for _, c := range []byte(text) {
		if letter := c | 0x20; (letter < 'a' || letter > 'z') && (c < '0' || c > '9') && strings.IndexByte(signs, c) < 0 {
			return false
		}
	}
	return text != ""
}

func newLine(number int, text string) textLine {
	l := textLine{number: number, value: text}
	if kind, value, ok := cutType(text); ok {
		l.kind, l.value = kind, value
	} else {
		l.fault = errors.New("is not of the form <letter>=<value>")
		if damagedMedia.MatchString(text) {
			l.kind = 'm'
		}
	}
	if strings.ContainsFunc(text, isControl) {
		l.fault = errors.New("has a control character: save the description as UTF-8 or UTF-16 text")
	}
	if l.fault != nil {
		l.value = text
	}
	l.name, _ = cutAttribute(l.value)
	return l
}

// goesOnWith reports whether the line holds parameters, and the next line of text is more of them.
func (l *textLine) goesOnWith(text string) bool {
	if l.kind != 'a' || l.fault != nil || !consistsOf(text, "_+/=,;. -") || !l.wrapped && !wrappable.MatchString(l.value) {
		return false
	}
	_, value, typed := cutType(text)
	return (!typed || onlyLooksTyped(l.value, value)) && !prose.MatchString(text)
}

// onlyLooksTyped reports whether the letter and "=" that start a line are the
// end of a base64 value or of a parameter's name on the line before.
func onlyLooksTyped(before, value string) bool {
	const longestName = 40
	return value == "" || strings.ContainsAny(value[:1], "=;,") || cutInName.MatchString(before[max(0, len(before)-longestName):])
}

func isControl(r rune) bool { return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' }

// isToken follows RFC 8866 section 9.
func isToken(text string) bool { return consistsOf(text, "_!#$%&'*+.^`{|}~-") }

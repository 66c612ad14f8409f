package sdp_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gortp/payload"
	"gortp/sdp"
)

func TestNoFieldCanAddALineOrAParameter(t *testing.T) {
	const lines, words, items = "x\r\na=evil|x\na=evil|x\r|x\x00|x\u2028y", "|x y", "|x;evil=1"
	for name, c := range map[string]struct {
		texts string
		set   func(s *sdp.Session, text string)
	}{
		"name":            {lines, func(s *sdp.Session, x string) { s.Name = x }},
		"origin":          {lines + words, func(s *sdp.Session, x string) { s.Origin = x }},
		"group":           {lines + words, func(s *sdp.Session, x string) { s.Groups[0].MIDs[0] = x }},
		"session v3cfmtp": {lines + words + items, func(s *sdp.Session, x string) { s.V3C["a"] = x }},
		"attribute":       {lines, func(s *sdp.Session, x string) { s.Attributes[0].Value = x }},
		"attribute name":  {lines + words + "|fmtp:96|FMTP|v3cfmtp", func(s *sdp.Session, x string) { s.Media[0].Attributes[0].Key = x }},
		"source format":   {"1 fmtp:96 evil=1", func(s *sdp.Session, x string) { s.Media[0].Attributes[0] = sdp.Attribute{Key: "ssrc", Value: x} }},
		"type":            {lines + words, func(s *sdp.Session, x string) { s.Media[0].Type = x }},
		"protocol":        {lines + words, func(s *sdp.Session, x string) { s.Media[0].Protocol = x }},
		"host":            {lines + words + "|233.252.0.1/1/9", func(s *sdp.Session, x string) { s.Media[0].Connection.Host = x }},
		"mid":             {lines + words, func(s *sdp.Session, x string) { s.Media[0].MID = x }},
		"token":           {lines + words, func(s *sdp.Session, x string) { s.Media[3].Tokens[0] = x }},
		"extension":       {lines + words, func(s *sdp.Session, x string) { s.Media[0].Extensions[0].URI = x }},
		"extension text":  {"x\ny", func(s *sdp.Session, x string) { s.Media[0].Extensions[0].Attributes = x }},
		"encoding":        {lines + words + "|x/1", func(s *sdp.Session, x string) { s.Media[0].Formats[0].Encoding = x }},
		"channels":        {lines + words, func(s *sdp.Session, x string) { s.Media[0].Formats[0].EncodingParams = x }},
		"feedback":        {lines, func(s *sdp.Session, x string) { s.Media[0].Formats[0].Feedback[0] = x }},
		"value":           {lines + words + items, func(s *sdp.Session, x string) { s.Media[0].Formats[0].Parameters["a"] = x }},
		"parameter":       {lines + words + items + "|a=b", func(s *sdp.Session, x string) { s.Media[0].Formats[0].Parameters[x] = "1" }},
		"source value":    {lines + items, func(s *sdp.Session, x string) { s.Media[0].Formats[0].Sources[5]["a"] = x }},
		"in both places":  {"AHkD", func(s *sdp.Session, x string) { s.Media[0].Formats[0].Sources[5]["sprop-sps"] = x }},
	} {
		for text := range strings.SplitSeq(c.texts, "|") {
			s := parse(t, clean)
			c.set(s, text)
			if data, err := s.Marshal(); err == nil {
				t.Errorf("%s %q was written:\n%s", name, text, data)
			}
		}
	}
}

func TestWriteFileFollowsLinksAndKeepsTheMode(t *testing.T) {
	dir := t.TempDir()
	path, link, old := filepath.Join(dir, "a.sdp"), filepath.Join(dir, "link"), filepath.Join(dir, "old")
	if err := errors.Join(os.WriteFile(path, []byte("old"), 0o600), os.Link(path, old), os.Symlink(path, link), parse(t, clean).WriteFile(link)); err != nil {
		t.Fatal(err)
	}
	s, err := sdp.ReadFile(path)
	if err != nil || written(t, s) != clean {
		t.Errorf("read %v, %v", s, err)
	}
	kept, _ := os.ReadFile(old)
	entries, _ := os.ReadDir(dir)
	if info, _ := os.Stat(path); string(kept) == "old" || len(entries) != 3 || info.Mode() != 0o600 {
		t.Errorf("the hard link has %q; the folder has %v; mode %v", kept, entries, info.Mode())
	}
}

func TestFileErrors(t *testing.T) {
	path := filepath.Join(t.TempDir(), "missing", "a.sdp")
	if err := parse(t, clean).WriteFile(path); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), path) {
		t.Error(err)
	}
	s := parse(t, clean)
	s.V3C = payload.Parameters{"a": strings.Repeat("A", sdp.MaxSize)}
	if _, err := s.Marshal(); !tooLarge(err) {
		t.Error(err)
	}
}

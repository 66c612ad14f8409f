package sdp_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gortp/sdp"
)

func tooLarge(err error) bool { return strings.Contains(fmt.Sprint(err), "larger than 1048576 bytes") }

// numbered repeats text, with a count from 1 in place of each "#".
func numbered(text string, times int) string {
	var all strings.Builder
	for i := range times {
		all.WriteString(strings.ReplaceAll(text, "#", fmt.Sprint(i+1)))
	}
	return all.String()
}

func TestCountsAreLimited(t *testing.T) {
	const audio, atlases = "m=audio 1 RTP/AVP 0\n", "m=application 1 RTP/AVP 1 2\na=rtpmap:1 v3c/90000\na=rtpmap:2 v3c/90000\n"
	for _, c := range []struct {
		before, item, after string
		most                int
		want                string
	}{
		{"", audio, "", 256, "256 m= lines"},
		{"", atlases, "", 128, "256 atlas formats"},
		{"", "a=group:V3C\n", audio, 32, "32 groups"},
		{"a=group:V3C", " 1", "\n" + audio + "a=mid:1", 256, "256 members"},
		{audio, "a=extmap:# urn:x\n", "", 256, "256 extensions"},
		{audio, "a=fmtp:0 x#=1\n", "", 256, "256 parameters"},
		{audio, "a=rtcp-fb:0 x#\n", "a=rtcp-fb:0 x1", 32, "32 kinds of feedback"},
	} {
		parse(t, c.before+numbered(c.item, c.most)+c.after)
		_, err := sdp.Parse([]byte(c.before + numbered(c.item, c.most+1) + c.after))
		if text := fmt.Sprint(err); !strings.HasPrefix(text, "line ") || !strings.HasSuffix(text, "passes the limit of "+c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestSizeIsLimited(t *testing.T) {
	const audio = "m=audio 1 RTP/AVP 0"
	path := filepath.Join(t.TempDir(), "large.sdp")
	for _, size := range []int{sdp.MaxSize, sdp.MaxSize + 1} {
		if err := os.WriteFile(path, []byte(audio+strings.Repeat("\n", size-len(audio))), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := sdp.ReadFile(path); size == sdp.MaxSize && err != nil || size > sdp.MaxSize && !tooLarge(err) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
	if _, err := sdp.ReadFile("/dev/zero"); !tooLarge(err) {
		t.Errorf("a file without an end: %v", err)
	}
}

func TestSharedTextCountsForEachUse(t *testing.T) {
	atlases := numbered("m=application 1 RTP/AVP 96\na=rtpmap:96 v3c/90000\na=mid:#\n", 90)
	for _, text := range []string{
		"c=IN IP4 LONG\n" + atlases,
		"a=extmap:1 urn:LONG\n" + atlases,
		"a=v3cfmtp:sprop-v3c-parameter-set=LONG\n" + atlases,
		"a=group:V3C" + numbered(" #", 90) + "\n" + atlases + "a=v3cfmtp:sprop-v3c-parameter-set=LONG",
		"m=audio 1 RTP/AVP" + numbered(" #", 90) + "\na=rtcp-fb:* LONG",
	} {
		withSize := func(size int) string { return strings.Replace(text, "LONG", strings.Repeat("A", size), 1) }
		parse(t, withSize(10_000))
		if _, err := sdp.Parse([]byte(withSize(12_000))); !tooLarge(err) {
			t.Errorf("%.30q: %v", text, err)
		}
	}
}

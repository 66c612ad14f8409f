package sdp_test

import (
	"strings"
	"testing"

	"gortp/sdp"
)

const head = "v=0\no=- 7 8 IN IP4 192.0.2.1\ns=-\nc=IN IP4 192.0.2.1\nt=0 0\n"

func parse(t *testing.T, text string) *sdp.Session {
	t.Helper()
	s, err := sdp.Parse([]byte(text))
	if err != nil {
		t.Fatalf("%v, in:\n%s", err, text)
	}
	return s
}

// written is a description as Marshal writes it, with plain line ends.
func written(t *testing.T, s *sdp.Session) string {
	t.Helper()
	data, err := s.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

// body is what is written after the t= line.
func body(t *testing.T, s *sdp.Session) string {
	t.Helper()
	_, rest, _ := strings.Cut(written(t, s), "\nt=0 0\n")
	return rest
}

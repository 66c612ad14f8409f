package nalparse_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"gortp/test/kit/gsttest"
)

func TestNothingLeaksOnErrorsAndFlushes(t *testing.T) {
	args, failing := []string{"testdata/interrupt.py"}, 0
	for _, name := range []string{"vvc/paramsets-once.266", "evc/main.evc"} {
		long := bytes.Repeat(sample(t, name), 6)
		for _, c := range []struct {
			data  []byte
			after string
			fails bool
		}{
			{long, "", false},
			{long[:len(long)-300], "", false},
			{long, "! identity error-after=3", true},
			{long, "! video/x-h266,width=1;video/x-evc,width=1", true},
			{nil, "", true},
			{long[:20], "", true},
			{bytes.Repeat([]byte("Not a video.\n"), 9000), "", true},
		} {
			path := tempFile(t, filepath.Base(name), c.data)
			for _, mode := range modes {
				args = append(args, fmt.Sprintf("filesrc location=%s %s ! %s %s ! fakesink", path, mode, parserOf(name), c.after))
				if c.fails {
					failing++
				}
			}
		}
	}
	cmd := gsttest.Command(t, "/usr/bin/python3", args...)
	cmd.Env = append(cmd.Env, "GST_TRACERS=leaks", "GST_DEBUG=GST_TRACER:7")
	printed, err := cmd.CombinedOutput()
	out := string(printed)
	if err != nil || strings.Count(out, "ended by error") != failing || strings.Count(out, "ended by") != len(args)-1 {
		t.Fatalf("%v; want %d pipelines to fail:\n%s", err, failing, out)
	}
	if strings.Count(out, ":: object-alive, ") != 1 || !strings.Contains(out, "leaked/on-purpose") {
		t.Errorf("want only the leak that was made on purpose:\n%s", out)
	}
}

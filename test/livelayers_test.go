package test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// Key frames 9 pictures apart meet every place in vp9enc's pattern.
func TestALiveEncodersLayersCanBeDroppedAcrossKeyFrames(t *testing.T) {
	const frames, keyDistance = 32, 9
	for _, test := range []struct {
		mode        string
		layer, step int
	}{{"L1T2", 0, 2}, {"L1T3", 0, 4}, {"L1T3", 1, 2}} {
		t.Run(fmt.Sprint(test.mode, " to layer ", test.layer), func(t *testing.T) {
			t.Parallel()
			cmd := gsttest.Command(t, filepath.Join(testfiles.Root(t), "examples/pipelines/vp9-live-layers.sh"))
			cmd.Env = append(cmd.Env, "MODE="+test.mode, fmt.Sprint("LAYER=", test.layer), fmt.Sprint("FRAMES=", frames),
				fmt.Sprint("KEY_DISTANCE=", keyDistance), "SINK=checksumsink")
			out, err := cmd.Output()
			if err != nil {
				t.Fatal(err)
			}
			// Both sinks print a time and a checksum for each picture, so a thinned one that is right comes twice.
			seen := map[string]int{}
			for line := range strings.Lines(string(out)) {
				seen[line]++
			}
			want := 0
			for picture := range frames {
				if picture%test.step == 0 || picture%keyDistance == 0 {
					want++
				}
			}
			if thinned := strings.Count(string(out), "\n") - frames; len(seen) != frames || thinned != want {
				t.Errorf("%d different pictures and %d thinned ones, want %d and %d:\n%s", len(seen), thinned, frames, want, out)
			}
		})
	}
}

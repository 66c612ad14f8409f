//go:build interop

package interop_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/vp9test"
)

// browserCall is what testdata/browser/peer.py saw.
type browserCall struct {
	// Pictures are those that the receiving side decoded.
	Pictures []vp9test.Picture
	// BGRA has their pixels in Firefox, which gives no others.
	BGRA [][]byte
	// Encodings are those of the answer, and REDPackets counts the video's packets in RED.
	Encodings  []string
	REDPackets int
	// Stats are the browser's, when it receives.
	Stats struct{ FramesReceived, FramesDecoded, FrameWidth, FrameHeight, PacketsLost, PLICount int }
	// Packets are the browser's, when it sends. The rest is what gortpvp9depay made of them.
	Packets, Superframes [][]byte
	Layers               []struct{ Temporal, Spatial int }
}

// callBrowser runs the peer and a browser in namespaces of their own: a network
// with nothing but loopback, and processes that all end with the peer.
func callBrowser(t *testing.T, args ...string) (call browserCall) {
	t.Helper()
	options, privileges := []string{"--net", "--pid", "--fork", "--kill-child", "--mount-proc"}, ""
	if os.Geteuid() != 0 {
		options = append(options, "--user", "--map-current-user", "--keep-caps")
		privileges = "setpriv --inh-caps=-all --ambient-caps=-all"
	}
	script := `ip link set lo up && exec ` + privileges + ` /usr/bin/python3 -X faulthandler testdata/browser/peer.py "$@"`
	cmd := gsttest.Command(t, "unshare", slices.Concat(options, []string{"sh", "-c", script, "sh"}, args)...)
	var log bytes.Buffer
	cmd.Stderr, cmd.Env = &log, append(cmd.Env, "HOME="+t.TempDir())
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &call)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, &log)
	}
	if !slices.Contains(call.Encodings, "rtx") || !slices.Contains(call.Encodings, "red") || call.REDPackets == 0 {
		t.Errorf("the call has %v, and %d packets in RED", call.Encodings, call.REDPackets)
	}
	return call
}

func TestChromiumDecodesOurVP9(t *testing.T) {
	for _, test := range []struct {
		sample, properties string
		limit              vp9.Limit
	}{
		{sample: "plain"},
		{sample: "altref"},
		{sample: "altref", properties: "flexible-mode=true"},
		{sample: "l3t3", properties: "scalability-mode=L3T3"},
		{sample: "l3t3", properties: "scalability-mode=L3T3 flexible-mode=true"},
		{sample: "l3t3-key", properties: "scalability-mode=L3T3_KEY picture-id-mode=7-bit"},
		{"l3t3", "scalability-mode=L3T3 max-spatial-layer=1 max-temporal-layer=1", vp9.Limit{SpatialLayers: 2, TemporalLayers: 2}},
	} {
		t.Run(test.sample+" "+test.properties, func(t *testing.T) {
			want := decodeLayers(t, vp9test.Sample(t, test.sample), test.limit)
			call := callBrowser(t, "chromium", "send", strconv.Itoa(len(want)), vp9test.Path(t, test.sample), "gortpvp9pay "+test.properties)
			// The call ends once as many different pictures have come as there are.
			for i, picture := range call.Pictures {
				if !slices.Contains(want, picture) {
					t.Fatalf("picture %d is %+v, which libvpx does not decode from the file", i, picture)
				}
			}
			if s := call.Stats; s.FramesDecoded < len(want) || s.FrameWidth != want[0].Width || s.FrameHeight != want[0].Height {
				t.Errorf("Chromium reports %+v", s)
			}
			t.Logf("%+v", call.Stats)
		})
	}
}

// decodeLayers decodes a stream, which must be L3T3 if there is a limit.
func decodeLayers(t *testing.T, superframes [][]byte, limit vp9.Limit) []vp9test.Picture {
	t.Helper()
	if limit == (vp9.Limit{}) {
		return vp9test.Decode(t, superframes)
	}
	var thin [][]byte
	for i := 0; i < len(superframes); i += 8 >> limit.TemporalLayers {
		thin = append(thin, vp9test.Frames(t, superframes[i])[:limit.SpatialLayers]...)
	}
	return slices.DeleteFunc(vp9test.Decode(t, thin), func(p vp9test.Picture) bool { return p.Width != 40<<limit.SpatialLayers })
}

func TestWeDecodeChromiumsVP9(t *testing.T) {
	const count = 60
	for _, mode := range []string{"L3T3", "L3T3_KEY"} {
		t.Run(mode, func(t *testing.T) {
			call := callBrowser(t, "chromium", "receive", strconv.Itoa(count), mode)
			full := slices.DeleteFunc(slices.Clone(call.Pictures), func(p vp9test.Picture) bool { return p.Width != 960 || p.Height != 540 })
			if len(full) < count {
				t.Errorf("%d of %d pictures have the full size", len(full), len(call.Pictures))
			}
			if !slices.Equal(vp9test.Decode(t, call.Superframes[:len(call.Pictures)]), call.Pictures) {
				t.Error("vp9dec and vpxdec decode different pictures")
			}
			for temporal := range 3 {
				if !slices.Contains(call.Layers, struct{ Temporal, Spatial int }{temporal, 0b111}) {
					t.Errorf("no picture in temporal layer %d has three spatial layers: %v", temporal, call.Layers)
				}
			}
			checkThinningAndLoss(t, call.Packets)
		})
	}
}

// checkThinningAndLoss holds the depacketizer to the references that a real
// encoder declares: whatever it lets through must decode as it does without loss.
func checkThinningAndLoss(t *testing.T, packets [][]byte) {
	t.Helper()
	decode := func(limit vp9.Limit, percent int) map[string]vp9test.Picture {
		var names []string
		var superframes [][]byte
		d := vp9.Depacketizer{Limit: limit, WaitForKeyframe: true, OnFrame: func(f *vp9.Frame) {
			names = append(names, fmt.Sprint(f.Timestamp, bits.Len8(uint8(f.Layers.Spatial))))
			superframes = append(superframes, slices.Clone(f.Data))
		}}
		random := rand.New(rand.NewPCG(1, uint64(percent)))
		for _, data := range packets {
			var p rtp.Packet
			if err := p.Unmarshal(data); err != nil {
				t.Fatal(err)
			}
			if len(names) == 0 || random.IntN(100) >= percent {
				d.Push(&p, payload.Timing{})
			}
		}
		pictures := map[string]vp9test.Picture{}
		for i, picture := range vp9test.Decode(t, superframes) {
			pictures[names[i]] = picture
		}
		return pictures
	}
	var clean []map[string]vp9test.Picture
	for spatial := range 3 {
		clean = append(clean, decode(vp9.Limit{SpatialLayers: spatial + 1}, 0))
	}
	check := func(limit vp9.Limit, percent int) {
		for name, picture := range decode(limit, percent) {
			if !slices.ContainsFunc(clean, func(c map[string]vp9test.Picture) bool { return c[name] == picture }) {
				t.Fatalf("%+v with %d%% loss: picture %s is damaged", limit, percent, name)
			}
		}
	}
	for point := range 6 {
		check(vp9.Limit{SpatialLayers: 1 + point/2, TemporalLayers: 1 + point%2}, 0)
		check(vp9.Limit{}, 1+point)
	}
}

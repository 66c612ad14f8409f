package vp9_test

import (
	"runtime"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

func TestPacketsWrittenOut(t *testing.T) {
	const k, i, h = keyFrame, interFrame, hiddenFrame
	for name, test := range map[string]struct{ packets, want []string }{
		"no picture ID":             {[]string{"08" + k, "00 aa", "04 bb M"}, []string{k + "aa bb"}},
		"F without I":               {[]string{"5c" + i + "M"}, []string{i}},
		"three references":          {[]string{"dc 8005 03 05 06" + i + "M"}, []string{i}},
		"four references":           {[]string{"dc 8005 03 05 07 08" + i + "M"}, nil},
		"a P_DIFF of zero":          {[]string{"dc 05 00" + i + "M"}, nil},
		"reserved bits":             {[]string{"8e 01 1f 0140 00f0 01 07 01" + k + "M"}, []string{k}},
		"an empty group":            {[]string{"8e 01 08 00" + k + "M"}, []string{k}},
		"eight layers":              {[]string{"ae 01 0e 00 e0" + k + "M"}, []string{k}},
		"SID 0 with D":              {[]string{"ac 01 01 00" + k, "ac 01 01 00" + i + "M"}, []string{k + i + "c1 09 04 c1"}},
		"layers without indices":    {[]string{"0c" + k, "4c" + i + "M"}, []string{k + i + "c1 09 04 c1"}},
		"a key frame in each layer": {[]string{"ac 01 00 00" + k, "ac 01 02 00" + k + "M"}, []string{k}},
		"no marker at the end":      {[]string{"0c" + k}, []string{k}},
		"no markers at all":         {[]string{"0c" + k, "/", "4c" + i, "/", "4c" + i}, []string{k, i, i}},
		"one timestamp for all":     {[]string{"0c" + k + "M", "4c" + i + "M", "4c" + i + "M"}, []string{k, i, i}},
		"a marker inside a frame":   {[]string{"08" + k + "M", "04 aa M"}, []string{k + "aa"}},
		"hidden with its own time":  {[]string{"4c" + h + "M", "/", "4c" + i + "M"}, []string{h + i + "c1 04 04 c1"}},
		"hidden before a key":       {[]string{"4c" + h + "M", "0c" + k + "M"}, []string{h, k}},
		"a superframe stays whole":  {[]string{"4c" + h + i + "c9 0400 0400 c9 M"}, []string{h + i + "c9 0400 0400 c9"}},
		"hidden, then a superframe": {
			[]string{"4c" + h + "M", "4c" + h + i + "c1 04 04 c1 M"}, []string{h + h + i + "c2 04 04 04 c2"},
		},
		"more than a superframe holds": {
			append(slices.Repeat([]string{"4c" + h + "M"}, 8), "4c 88 M"),
			[]string{h + h + h + h + h + h + h + h + "c7 0404040404040404 c7", "88"},
		},
		"a marker on every layer": {
			[]string{"ac 01 00 00" + k + "M", "ac 01 03 00" + i + "M", "/", "ec 02 00 01" + i + "M", "ec 02 03 01" + i + "M"},
			[]string{k + i + "c1 09 04 c1", i + i + "c1 04 04 c1"},
		},
		"an index past the data":  {[]string{"4c" + i + "c0 09 c0 M", "/", "4c 88 M"}, []string{"88"}},
		"encrypted":               {[]string{"0c 0102 M"}, []string{"0102"}},
		"padding inside a frame":  {[]string{"08" + k, "", "04 aa M"}, []string{k + "aa"}},
		"an empty last fragment":  {[]string{"08" + k, "04 M"}, []string{k}},
		"no start":                {[]string{"00 aa", "04 bb M", "/", "4c" + i + "M"}, []string{i}},
		"no end":                  {[]string{"08" + k, "/", "4c" + i + "M"}, []string{i}},
		"a gap":                   {[]string{"08" + k, "lost", "04 bb M", "/", "4c" + i + "M"}, []string{i}},
		"a bad packet in a frame": {[]string{"08" + k, "80", "04 bb M", "/", "4c" + i + "M"}, []string{i}},
		"another frame's end":     {[]string{"08" + k, "/", "04 bb M"}, nil},
		"the top layer is lost":   {[]string{"ac 01 00 00" + k, "a8 01 03 00" + i, "lost", "/", "4c 88 M"}, []string{k, "88"}},
	} {
		t.Run(name, func(t *testing.T) {
			var want [][]byte
			for _, text := range test.want {
				want = append(want, unhex(text))
			}
			vp9test.Equal(t, depacketize(script(test.packets...)), want)
		})
	}
}

func TestDescriptorCutAtEachByte(t *testing.T) {
	for _, text := range []string{"fe 8001 22 03 05 06 38 0050003c 00a00078 02 0404 2c010203", "ae 01 00 07 00"} {
		whole := unhex(text)
		for n := 1; n <= len(whole); n++ {
			r := new(receiver).push(rtp.Packet{Header: rtp.Header{Marker: true}, Payload: whole[:n]})
			if len(r.finish()) > 0 || r.Stats().Dropped[payload.Malformed] != 1 {
				t.Errorf("%x: %+v", whole[:n], r.Stats())
			}
		}
		vp9test.Equal(t, depacketize(script(text+"88 M")), [][]byte{{0x88}})
	}
}

func TestPictureIDChangesWidth(t *testing.T) {
	// The examples of section 4.2, with an unused picture lost at each change.
	for _, ids := range [][2]string{{"6e", "8070"}, {"9bbe", "40"}, {"7f", "8081"}, {"ffff", "8001"}} {
		for diff, want := range map[string]int{"04": 2, "02": 1} {
			r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
			r.push(script("9c"+ids[0]+keyFrame+"M", "lost", "/", "dc"+ids[1]+diff+interFrame+"M")...)
			if len(r.frames) != want || r.requests != 2-want {
				t.Errorf("IDs %s, reference %s: %d frames and %d requests", ids, diff, len(r.frames), r.requests)
			}
		}
	}
}

func TestKeyFramesAreReadFromTheBitstream(t *testing.T) {
	// FFmpeg never sets P. Pion does not in flexible mode.
	for _, d := range [][5]string{{"0c", "0c", "0c", "0c", "0c"}, {"9c00", "9c01", "9c02", "9c04", "9c05"}} {
		r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
		r.push(script(d[0]+interFrame+"M", "/", d[1]+keyFrame+"M", "/", d[2]+interFrame+"M", "/", "lost", "/",
			d[3]+interFrame+"M", "/", d[4]+keyFrame+"M")...)
		var keys []bool
		for _, f := range r.frames {
			keys = append(keys, f.Key)
		}
		want := vp9.Format{Size: vp9.Size{Width: 320, Height: 240}, BitDepth: 8, Chroma: "4:2:0"}
		if !slices.Equal(keys, []bool{true, false, true}) || r.requests != 2 || r.frames[0].Format != want {
			t.Errorf("%s: %+v, %d requests", d, r.frames, r.requests)
		}
	}
}

func TestNewSender(t *testing.T) {
	for name, change := range map[string]func(*rtp.Packet){
		"another SSRC": func(p *rtp.Packet) { p.SSRC++ },
		"restarted":    func(p *rtp.Packet) { p.SequenceNumber -= 1000 },
	} {
		packets := script("08"+keyFrame, "04 aa M", "/", "4c"+interFrame+"M")
		change(&packets[1])
		change(&packets[2])
		r := new(receiver).push(packets...)
		if len(r.frames) != 1 || r.frames[0].Key || !r.frames[0].Discontinuous || r.requests == 0 {
			t.Errorf("%s: %+v", name, r.frames)
		}
	}
}

func TestEndlessFrameIsDroppedAtTheLimit(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r := new(receiver).push(script("08" + keyFrame)...)
	middle := rtp.Packet{Payload: make([]byte, 1200)}
	for range 320_000_000 / len(middle.Payload) {
		middle.SequenceNumber++
		r.Push(&middle, payload.Timing{})
	}
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 100<<20 {
		t.Errorf("allocated %d bytes", allocated)
	}
	next := script("/", "4c 88 M")[0]
	next.SequenceNumber = middle.SequenceNumber + 1
	vp9test.Equal(t, r.push(next).finish(), [][]byte{{0x88}})
	if dropped := r.Stats().Dropped; dropped[payload.TooLarge] != 1 || dropped[payload.Incomplete] != 0 {
		t.Errorf("dropped %v", dropped)
	}
}

func TestMaxFrameSize(t *testing.T) {
	r := receiver{Depacketizer: vp9.Depacketizer{MaxFrameSize: 10}}
	r.push(script("08"+keyFrame, "04 aabb M", "/", "08"+keyFrame, "04 aa M")...)
	vp9test.Equal(t, r.finish(), [][]byte{unhex(keyFrame + "aa")})

	// Hidden frames that are waiting do not take the room of the next one.
	r = receiver{Depacketizer: vp9.Depacketizer{MaxFrameSize: 10}}
	r.push(script("4c"+hiddenFrame+"M", "48"+interFrame, "44 aabbcc M")...)
	vp9test.Equal(t, r.finish(), [][]byte{unhex(hiddenFrame), unhex(interFrame + "aabbcc")})
}

func TestStats(t *testing.T) {
	packets := script("08"+keyFrame, "04 aa M", "/", "lost", "lost", "44 bb M", "80", "/", "4c"+hiddenFrame+"M", "4c 88 M")
	got := new(receiver).push(packets...).push(packets[0]).Stats()
	want := payload.Stats{Packets: 7, Single: 2, Fragment: 3, Units: 3, Frames: 2, Lost: 2}
	want.Dropped[payload.Late], want.Dropped[payload.Malformed], want.Dropped[payload.Incomplete] = 1, 1, 1
	if got != want {
		t.Errorf("%+v, want %+v", got, want)
	}
}

func TestCaptures(t *testing.T) {
	read := func(name string) [][]byte {
		r := new(receiver)
		for _, p := range testfiles.Pcap(t, testfiles.Corpus(t, "rtp/"+name+".pcap")) {
			r.push(*p)
		}
		return r.finish()
	}
	vp9test.Equal(t, read("membrane_vp9"), testfiles.IVF(t, testfiles.Corpus(t, "rtp/membrane_vp9.expected.ivf")))
	for name, want := range map[string]int{"str0m_vp9": 17, "str0m_contiguous_vp9": 15} {
		if got := len(read(name)); got != want {
			t.Errorf("%s has %d whole frames, want %d", name, got, want)
		}
	}
}

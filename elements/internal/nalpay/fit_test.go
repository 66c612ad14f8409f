package nalpay_test

import (
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

func countPictures(t *testing.T, out []gsttest.Buffer) int {
	t.Helper()
	return strings.Count(naltest.Markers(gsttest.Packets(t, out)), "1")
}

// The samples have 25 pictures a second here.
func TestReceiversLimitsChooseSublayers(t *testing.T) {
	for _, c := range []struct {
		f                *format
		sample, receiver string
		// highest is the sublayer that fits, and warning a part of what is said if none does.
		highest, warning string
	}{
		{naltest.VVC, "randomaccess.266", "max-fps=(string)2500", "-1", ""},
		{naltest.VVC, "randomaccess.266", "max-fps=(string)1250", "3", ""},
		{naltest.VVC, "slices.266", "max-fps=(string)1000", "2", ""},
		{naltest.VVC, "slices.266", "max-fps=(string)50", "0", "max-fps"},
		{naltest.VVC, "lowdelay.266", "max-fps=(string)1000", "0", "max-fps"},
		{naltest.VVC, "slices.266", "level-id=(string)16", "-1", "level-id"},
	} {
		in := gsttest.Frames(c.f, c.f.Sample(t, c.sample)...)
		for i, order := range testfiles.OutputPlaces(t, testfiles.Sample(t, c.f.Short+"/"+c.sample)) {
			in[i].Timing = gst.Timing(naltest.At(order))
		}
		want := countPictures(t, start(t, c.f, "max-temporal-layer="+c.highest).Push(in...).Finish())
		p := start(t, c.f, "! application/x-rtp,"+c.receiver)
		got := countPictures(t, p.Push(in...).Finish())
		if warnings := strings.Join(p.Warnings(), "\n"); got != want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s with %s: %d pictures, want %d; warnings %q", c.sample, c.receiver, got, want, warnings)
		}
	}
}

// Level 2 takes 36 pictures of 416x240 a second, and 48 of 320x240.
func TestALevelLimitsThePictureRate(t *testing.T) {
	for _, c := range []struct{ format, sample, level, highest string }{
		{"vvc", "slices.266", "level-id=(string)32", "3"},
		{"vvc", "slices.266", "level-id=(string)32,max-lsr=(string)6000000", "-1"},
		{"evc", "main.evc", "level-id=(string)60", "2"},
	} {
		send := func(rest string) int {
			path := testfiles.Sample(t, c.format+"/"+c.sample)
			return countPictures(t, gsttest.New(t, "filesrc location=%s ! %[2]sparse framerate=60/1 ! rtp%[2]spay %s", path, c.format, rest).Run())
		}
		if got, want := send("! application/x-rtp,"+c.level), send("max-temporal-layer="+c.highest); got != want {
			t.Errorf("%s with %s: %d pictures, want %d", c.sample, c.level, got, want)
		}
	}
}

func TestTheAnnouncedRateIsTheOneSent(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		in := gsttest.Frames(f, f.Sample(t, sampleOf[f])[0])
		p := start(t, f, "")
		for _, c := range []struct{ limit, rate string }{{"-1", "25"}, {"1", ""}, {"-1", "25"}} {
			p.SetProperty("pay", "max-temporal-layer", c.limit)
			wantFields(t, p.Push(in...).Caps(), map[string]string{"a-framerate": c.rate})
		}
	})
}

func TestAChoiceThatLeavesNothingIsAWarning(t *testing.T) {
	for _, pipeline := range []string{
		"filesrc location=" + testfiles.Sample(t, "v3c/pointcloud.v3c") + " ! v3cdemux name=d d.atlas_0 ! rtpv3cpay tile-ids=9",
		"filesrc location=" + testfiles.Corpus(t, "vvc/OPI_A_Nokia_1.bit") + " ! vvcparse framerate=30/1 ! rtpvvcpay ols-id=1",
	} {
		p := gsttest.New(t, "%s", pipeline)
		p.Run()
		if len(p.Warnings()) != 1 || !strings.Contains(p.Warnings()[0], "Sending nothing") {
			t.Errorf("%s: %q", pipeline, p.Warnings())
		}
	}
}

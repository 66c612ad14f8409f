package test

import (
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

func TestVP9IsRecordedToMP4(t *testing.T) {
	for _, name := range []string{"plain", "profile2", "l3t3"} {
		path := filepath.Join(t.TempDir(), "out.mp4")
		gsttest.Launch(t, "filesrc location=%s ! ivfparse ! gortpvp9pay ! gortpvp9depay ! mp4mux ! filesink location=%s",
			testfiles.Sample(t, "vp9/"+name+".ivf"), path)
		log := gsttest.Launch(t, "-v filesrc location=%s ! qtdemux ! vp9dec ! fakesink silent=false", path)
		if pictures := len(regexp.MustCompile(`chain +\*`).FindAllString(log, -1)); pictures != 60 {
			t.Errorf("%s: the file shows %d of 60 pictures", name, pictures)
		}
	}
}

func TestEachDropIsLoggedWithItsReason(t *testing.T) {
	for element, sender := range map[string]string{
		"rtpvvcdepay":   testfiles.Sample(t, "vvc/randomaccess.266") + " ! vvcparse ! rtpvvcpay",
		"gortpvp9depay": testfiles.Sample(t, "vp9/l1t3.ivf") + " ! ivfparse ! gortpvp9pay scalability-mode=L1T3",
	} {
		for reason, property := range map[string]string{"layer": "max-temporal-layer=1", "too-large": "max-frame-size=3000"} {
			command := gsttest.Launcher(t, "-m filesrc location=%s ! %s %s stats-interval=100000 ! fakesink", sender, element, property)
			command.Env = append(command.Env, "GST_DEBUG="+element+":DEBUG")
			output, err := command.CombinedOutput()
			if err != nil {
				t.Fatalf("%v: %s", err, output)
			}
			logged := 0
			for _, match := range regexp.MustCompile(`dropped (\d+) as `+reason).FindAllSubmatch(output, -1) {
				count, _ := strconv.Atoi(string(match[1]))
				logged += count
			}
			counted := regexp.MustCompile(`dropped-` + reason + `=\(guint64\)(\d+)`).FindSubmatch(output)
			if logged == 0 || counted == nil || string(counted[1]) != strconv.Itoa(logged) {
				t.Errorf("%s logs %d drops as %s, and counts %q", element, logged, reason, counted)
			}
		}
	}
}

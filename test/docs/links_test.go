package docs_test

import (
	"path/filepath"
	"regexp"
	"testing"

	"gortp/test/kit/testfiles"
)

// gst-launch-1.0 makes a capsfilter for bare caps only once the pad is there. When pads
// come from several threads, as from rtspsrc, about one run in 100 leaves a link unmade.
func TestNoPipelineLinksALateRTPPadThroughBareCaps(t *testing.T) {
	racy := regexp.MustCompile(`\w\.[\s\\]+![\s\\]+["']?application/x-rtp\S*`)
	texts := []string{sources(t, true)}
	for _, pattern := range []string{"README.md", "docs/*.md", "examples/pipelines/*.sh", "test/*/testdata/*.py"} {
		for _, path := range testfiles.Glob(t, filepath.Join(testfiles.Root(t), pattern)) {
			texts = append(texts, string(testfiles.Read(t, path)))
		}
	}
	for _, text := range texts {
		for _, link := range racy.FindAllString(text, -1) {
			t.Errorf("%q needs capsfilter caps=...", link)
		}
	}
}

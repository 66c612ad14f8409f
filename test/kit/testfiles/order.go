package testfiles

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// OrderCounts gives the order count of each picture of a VVC or EVC sample, in
// decoding order, as its encoder or a decoder logged them.
func OrderCounts(tb testing.TB, path string) (counts []int) {
	tb.Helper()
	for field := range strings.FieldsSeq(string(Read(tb, strings.TrimSuffix(path, filepath.Ext(path))+".poc.txt"))) {
		count, err := strconv.Atoi(field)
		if err != nil {
			tb.Fatal(err)
		}
		counts = append(counts, count)
	}
	return counts
}

// OutputPlaces gives each picture's place in output order. In the samples, a
// count of 0 starts a sequence and no count is skipped.
func OutputPlaces(tb testing.TB, path string) []int {
	tb.Helper()
	places := slices.Clone(OrderCounts(tb, path))
	start := 0
	for i, count := range places {
		if count == 0 {
			start = i
		}
		places[i] += start
	}
	return places
}

// VVCStream is a raw stream of the corpus, with its counts.
type VVCStream struct {
	Name, Path                   string
	Units, Pictures, AccessUnits int
}

// VVCCorpus lists the raw VVC streams of the corpus.
func VVCCorpus(tb testing.TB) (streams []VVCStream) {
	tb.Helper()
	table := strings.Fields(string(Read(tb, Corpus(tb, "vvc/access-units.tsv"))))
	for row := range slices.Chunk(table[4:], 4) {
		s := VVCStream{Name: row[0], Path: Corpus(tb, "vvc/"+row[0])}
		for i, count := range []*int{&s.Units, &s.Pictures, &s.AccessUnits} {
			var err error
			*count, err = strconv.Atoi(row[i+1])
			if err != nil {
				tb.Fatal(err)
			}
		}
		streams = append(streams, s)
	}
	return streams
}

package testfiles

import "testing"

func TestPcap(t *testing.T) {
	for name, want := range map[string]int{
		"str0m_h266": 323, "str0m_vp9": 316, "str0m_contiguous_vp9": 200, "membrane_vp9": 318,
	} {
		if got := len(Pcap(t, Corpus(t, "rtp/"+name+".pcap"))); got != want {
			t.Errorf("%s has %d packets, want %d", name, got, want)
		}
	}
}

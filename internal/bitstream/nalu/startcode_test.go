package nalu

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

var startCode = []byte{0, 0, 1}

// Every position at every length covers each path of the vector search, and
// the code that is cut off at the end shows that it reads nothing beyond.
func TestIndexStartCodeAtEveryPosition(t *testing.T) {
	for _, fill := range [][]byte{{0xff}, {0}, {1}, {0, 0, 3}, {0, 1}} {
		for size := range 330 {
			for at := range size + 1 {
				backing := bytes.Repeat(fill, size+3)
				copy(backing[at:], startCode)
				data := backing[:size]
				got, portable, want := IndexStartCode(data), indexByLastByte(data), bytes.Index(data, startCode)
				if got != want || portable != want {
					t.Fatalf("fill %x, %d bytes, code at %d: got %d and %d, want %d", fill, size, at, got, portable, want)
				}
			}
		}
	}
}

// Each of these stops the search by pairs, which must go on to the start code.
func TestIndexStartCodeLooksPastWhatOnlyResemblesOne(t *testing.T) {
	for _, decoy := range [][]byte{{0, 0, 3}, {0, 1}} {
		for before := range 130 {
			for gap := range 260 {
				fill := bytes.Repeat([]byte{0xff}, 260)
				data := slices.Concat(fill[:before], decoy, fill[:gap], startCode, fill)
				if got, want := IndexStartCode(data), before+len(decoy)+gap; got != want {
					t.Fatalf("%x at %d: got %d, want %d", decoy, before, got, want)
				}
			}
		}
	}
}

func FuzzIndexStartCode(f *testing.F) {
	f.Add(append(bytes.Repeat([]byte{0, 0, 2}, 70), 0, 0, 1, 0, 0, 1))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, portable, want := IndexStartCode(data), indexByLastByte(data), bytes.Index(data, startCode); got != want || portable != want {
			t.Fatalf("got %d and %d, want %d", got, portable, want)
		}
	})
}

func BenchmarkIndexStartCode(b *testing.B) {
	data := make([]byte, 32<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	data = bytes.ReplaceAll(data, startCode, []byte{0, 0, 3})
	run := func(name string, index func([]byte) int) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				index(data)
			}
		})
	}
	run("gortp", IndexStartCode)
	run("portable", indexByLastByte)
	run("bytes.Index", func(data []byte) int { return bytes.Index(data, startCode) })
}

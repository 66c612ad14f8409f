package depack

import "gortp/internal/bitstream/nalu"

// flat is the last stage for a caller that finds losses and access units itself.
// It only puts a prefix before each unit.
type flat struct {
	// StartCodes picks them over big-endian lengths.
	StartCodes bool

	report *Report
	// data has whole units up to start, and then the one being built.
	data  []byte
	start int
}

func (f *flat) whole() []byte { return f.data[:f.start:f.start] }

func (f *flat) forgetWhole() {
	if f.start > 0 {
		f.data = append(f.data[:0], f.data[f.start:]...)
		f.start = 0
	}
}

func (f *flat) begin(h *head) {
	f.data = append(f.data[:f.start], make([]byte, prefixSize)...)
	f.data = append(h.header.Append(f.data), h.body...)
}

func (f *flat) write(data []byte) { f.data = append(f.data, data...) }

func (f *flat) end(flags nalu.Header) {
	unit := f.data[f.start+prefixSize:]
	(nalu.HeaderOf(unit) | flags).Put(unit)
	putPrefix(f.data[f.start:], len(unit), f.StartCodes)
	f.start = len(f.data)
	f.report.Units++
}

func (f *flat) abort()               { f.data = f.data[:f.start] }
func (f *flat) frame() *frameBuffer  { return nil }
func (f *flat) expect(*head)         {}
func (f *flat) mark(uint32)          {}
func (f *flat) lose()                {}
func (f *flat) announce([]nalu.Unit) {}

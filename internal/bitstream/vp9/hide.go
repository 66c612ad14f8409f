package vp9

import "gortp/internal/bitstream/bits"

// LayerHider rewrites a stream of spatial layers so that each picture shows only its highest.
// Encoders mark every layer as shown, and libvpx gives the last of a superframe, but FFmpeg
// and hardware decoders give them all. The zero value is ready for use.
type LayerHider struct {
	slots Sizes
	out   []byte
}

// Hide takes each superframe of a stream. What it gives is valid until the next call.
func (l *LayerHider) Hide(superframe []byte) []byte {
	var room [MaxFrames][]byte
	frames, err := Split(room[:0], superframe)
	if err != nil {
		return superframe
	}
	var headers [MaxFrames]Header
	var sizes [MaxFrames]Size
	shown := 0
	for i, frame := range frames {
		if headers[i].Parse(frame) != nil {
			return superframe
		}
		sizes[i] = l.slots.Update(&headers[i])
		if headers[i].Shown {
			shown++
		}
	}
	if shown < 2 {
		return superframe
	}
	var lengths [MaxFrames]int
	l.out = l.out[:0]
	for i, frame := range frames {
		start, h := len(l.out), &headers[i]
		if h.Shown {
			shown--
		}
		// A frame of the same size takes the motion vectors of the one before only if that was shown (section 7.2).
		if h.Shown && shown > 0 && !h.ShowExisting && (h.Key || headers[i+1].ErrorResilient || sizes[i+1] != sizes[i]) {
			l.out = appendHidden(l.out, frame, h, sizes[i])
		} else {
			l.out = append(l.out, frame...)
		}
		lengths[i] = len(l.out) - start
	}
	l.out = AppendIndex(l.out, lengths[:len(frames)])
	return l.out
}

// appendHidden clears a frame's show_frame. It appends a frame that it cannot read as it is.
func appendHidden(out, frame []byte, h *Header, size Size) []byte {
	showAt := 6
	if h.Profile == 3 {
		showAt++
	}
	if h.Key {
		out = append(out, frame...)
		out[len(out)-len(frame)] &^= 0x80 >> showAt
		return out
	}
	// A hidden frame has the flag intra_only too, which moves the rest of the header by a bit.
	end, ok := interHeaderBits(frame, h, size, showAt+2)
	if !ok {
		return append(out, frame...)
	}
	r, w := bits.NewReader(frame), bits.Writer{}
	w.Bits(showAt, r.Bits(showAt))
	r.Skip(1)
	w.Flag(false)
	w.Flag(r.Flag()) // error_resilient_mode
	w.Flag(false)
	for r.Position() < end {
		n := min(end-r.Position(), 24)
		w.Bits(n, r.Bits(n))
	}
	w.Bits(-(end+1)&7, 0)
	return append(append(out, w.Bytes()...), frame[(end+7)/8:]...)
}

// interHeaderBits measures the uncompressed header of a shown inter frame (section 6.2), from after error_resilient_mode.
func interHeaderBits(frame []byte, h *Header, size Size, start int) (length int, ok bool) {
	r := bits.NewReader(frame)
	r.Skip(start)
	if !h.ErrorResilient {
		r.Skip(2) // reset_frame_context
	}
	r.Skip(20) // refresh_frame_flags and the references
	found := false
	for i := 0; i < len(h.refs) && !found; i++ {
		found = r.Flag()
	}
	if !found {
		r.Skip(32)
	}
	skipIfSet(&r, 1, 32) // render_size
	r.Skip(1)            // allow_high_precision_mv
	if !r.Flag() {
		r.Skip(2) // raw_interpolation_filter
	}
	if !h.ErrorResilient {
		r.Skip(2) // refresh_frame_context, frame_parallel_decoding_mode
	}
	r.Skip(2 + 6 + 3) // frame_context_idx, loop_filter_level, loop_filter_sharpness
	if enabled := r.Flag(); enabled && r.Flag() {
		skipIfSet(&r, 4+2, 7) // the loop filter's deltas
	}
	r.Skip(8) // base_q_idx
	skipIfSet(&r, 3, 5)
	if r.Flag() {
		skipSegmentation(&r)
	}
	skipTiles(&r, size.Width)
	r.Skip(16) // header_size_in_bytes
	return r.Position(), r.Err() == nil && size.Width > 0
}

// skipIfSet skips count flags, each with a value of a size after it if it is set.
func skipIfSet(r *bits.Reader, count, size int) {
	for range count {
		if r.Flag() {
			r.Skip(size)
		}
	}
}

// skipSegmentation reads section 6.2.11, after segmentation_enabled.
func skipSegmentation(r *bits.Reader) {
	const segments = 8
	if r.Flag() { // segmentation_update_map
		skipIfSet(r, 7, 8)
		if r.Flag() {
			skipIfSet(r, 3, 8)
		}
	}
	if r.Flag() { // segmentation_update_data
		r.Skip(1)
		for range segments {
			for _, size := range [...]int{8 + 1, 6 + 1, 2, 0} {
				skipIfSet(r, 1, size)
			}
		}
	}
}

// skipTiles reads section 6.2.13. A tile is from 4 to 64 superblocks wide.
func skipTiles(r *bits.Reader, width int) {
	superblocks, log2 := (width+63)/64, 0
	for 64<<log2 < superblocks {
		log2++
	}
	for superblocks>>(log2+1) >= 4 && r.Flag() {
		log2++
	}
	skipIfSet(r, 1, 1)
}

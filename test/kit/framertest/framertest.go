// Package framertest cuts whole streams into access units for tests.
package framertest

import "gortp/internal/bitstream/framer"

// Split gives the access units of a whole stream, each as its NAL units.
func Split(codec *framer.Codec, stream []byte) (accessUnits [][][]byte, err error) {
	f := framer.New(codec, framer.Hooks{})
	err = f.Write(stream, framer.Untimed)
	if err == nil {
		err = f.End()
	}
	for frame := f.Next(); frame != nil; frame = f.Next() {
		data := stream[frame.Offset:][:frame.Size]
		if form := (framer.Form{Framing: codec.Framing}); !frame.Verbatim(form) {
			data = f.Rewrite(frame, data, form, func(size int) []byte { return make([]byte, size) })
		}
		units, _ := codec.Framing.Split(nil, data)
		accessUnits = append(accessUnits, units)
	}
	return accessUnits, err
}

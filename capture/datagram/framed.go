package datagram

import (
	"encoding/binary"
)

// lengthSize is that of the length before each packet (RFC 4571 section 2).
const lengthSize = 2

// framedFile is what rtpstreampay writes: RTP and RTCP packets, with no times or addresses.
type framedFile struct{ *source }

// openFramed has no magic number to go by, so it wants the first two packets
// to be of version 2, or the first to be all that there is.
func openFramed(input *source) (file, error) {
	const shortestRTCP = 8
	start, err := input.Peek(lengthSize + 1)
	if err != nil {
		return nil, err
	}
	second := lengthSize + int(binary.BigEndian.Uint16(start))
	if second < lengthSize+shortestRTCP || start[lengthSize]>>6 != 2 {
		return nil, ErrFormat
	}
	start, _ = input.Peek(second + lengthSize + 1)
	if len(start) < second || len(start) > second+lengthSize && start[second+lengthSize]>>6 != 2 {
		return nil, ErrFormat
	}
	return framedFile{input}, nil
}

func (f framedFile) next(r *record) error {
	length, err := f.head(lengthSize)
	if err != nil {
		return err
	}
	data, err := f.take(lengthSize + int(binary.BigEndian.Uint16(length)))
	if err == nil {
		*r = record{data: data[lengthSize:]}
	}
	return err
}

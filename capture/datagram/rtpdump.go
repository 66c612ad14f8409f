package datagram

import (
	"bytes"
	"encoding/binary"
	"errors"
	"time"
)

// rtpdumpFile is the format of rtptools, which Wireshark and libwebrtc also write:
// RTP and RTCP packets with their times, and no addresses.
type rtpdumpFile struct{ *source }

func openRTPDump(input *source) (file, error) {
	const headerSize = 16 // the start time and the address, after a line of text
	line, err := input.ReadSlice('\n')
	if err != nil || !bytes.HasPrefix(line, []byte("#!rtpplay1.0")) {
		return nil, ErrFormat
	}
	_, err = input.take(headerSize)
	return rtpdumpFile{input}, err
}

func (f rtpdumpFile) next(r *record) error {
	const headerSize = 8
	be := binary.BigEndian
	header, err := f.head(headerSize)
	if err != nil {
		return err
	}
	size := int(be.Uint16(header))
	if size < headerSize {
		return errors.New("an rtpdump record is shorter than its header")
	}
	data, err := f.take(size)
	if err != nil {
		return err
	}
	missing := max(int(be.Uint16(data[2:]))-(size-headerSize), 0) // the packet's length is 0 for RTCP
	*r = record{data: data[headerSize:], truncated: missing > 0, missing: missing, time: time.UnixMilli(int64(be.Uint32(data[4:])))}
	return nil
}

package datagram

import (
	"errors"
	"io"

	"github.com/gopacket/gopacket/pcapgo"
)

// pcapFile is the format of tcpdump.
type pcapFile struct{ *pcapgo.Reader }

func openPcap(input io.Reader) (file, error) {
	r, err := pcapgo.NewReader(input)
	if err != nil {
		return nil, err
	}
	// The header's own limit may be 4 GB, or less than the records are.
	r.SetSnaplen(MaxBlockSize)
	return pcapFile{r}, nil
}

func (f pcapFile) next(r *record) error {
	data, info, err := f.ZeroCopyReadPacketData()
	switch size := uint32(info.CaptureLength); {
	case size > MaxBlockSize:
		return blockTooLarge(size)
	case size > 0 && errors.Is(err, io.EOF):
		return io.ErrUnexpectedEOF
	}
	*r = record{data: data, missing: info.Length - len(data), link: f.LinkType(), time: info.Timestamp}
	return err
}

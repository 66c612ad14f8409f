package datagram

import (
	"encoding/binary"
	"time"

	"github.com/gopacket/gopacket/layers"
)

// pcapVariant is what a pcap file's magic number says of its records.
type pcapVariant struct {
	unit       time.Duration // of the fraction of a second
	headerSize int
}

var pcapVariants = map[uint32]pcapVariant{
	0xa1b2c3d4: {time.Microsecond, 16},
	0xa1b23c4d: {time.Nanosecond, 16},
	0xa1b2cd34: {time.Microsecond, 24}, // Wireshark's "modpcap", which some routers write
}

// pcapFile is the format of tcpdump (draft-ietf-opsawg-pcap). gopacket's own readers
// refuse files that Wireshark reads, and round the times of others.
type pcapFile struct {
	*source
	pcapVariant
	order binary.ByteOrder
	link  layers.LinkType
}

// pcapOrder gives nil for a magic number that is not pcap's.
func pcapOrder(magic []byte) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if _, ok := pcapVariants[order.Uint32(magic)]; ok {
			return order
		}
	}
	return nil
}

func openPcap(input *source, order binary.ByteOrder) (file, error) {
	const headerSize = 24
	header, err := input.take(headerSize)
	if err != nil {
		return nil, err
	}
	link := uint16(order.Uint32(header[20:])) // the other bits tell of frame check sequences
	return &pcapFile{input, pcapVariants[order.Uint32(header)], order, layers.LinkType(link)}, nil
}

func (f *pcapFile) next(r *record) error {
	header, err := f.head(f.headerSize)
	if err != nil {
		return err
	}
	size := f.order.Uint32(header[8:])
	if size > MaxBlockSize {
		return blockTooLarge(size)
	}
	data, err := f.take(f.headerSize + int(size))
	if err != nil {
		return err
	}
	*r = record{
		data: data[f.headerSize:], truncated: f.order.Uint32(data[12:]) > size, link: f.link,
		time: time.Unix(int64(f.order.Uint32(data)), int64(f.order.Uint32(data[4:]))*int64(f.unit)),
	}
	return nil
}

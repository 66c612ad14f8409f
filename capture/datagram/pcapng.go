package datagram

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gopacket/gopacket/layers"
)

// Block types (draft-ietf-opsawg-pcapng section 10.1).
const (
	sectionHeader        = 0x0a0d0d0a
	interfaceDescription = 1
	obsoletePacket       = 2
	simplePacket         = 3
	enhancedPacket       = 6
	journalExport        = 9
	customCopyable       = 0x00000bad
	customPrivate        = 0x40000bad
)

const (
	// blockOverhead is a block's type and its length, which comes twice.
	blockOverhead = 12
	// maxInterfaces bounds those of a section, which stay in memory.
	maxInterfaces = 50_000
)

var (
	errBlock     = errors.New("a pcapng block's lengths contradict each other")
	errInterface = errors.New("a packet names an interface that is not described")
)

// pcapngFile is the format of Wireshark.
type pcapngFile struct {
	*source
	// These are reset by each section.
	order      binary.ByteOrder
	interfaces []captureInterface
}

// captureInterface is what packets need of an interface description (section 4.2).
type captureInterface struct {
	link       layers.LinkType
	snapLength uint32
	// A timestamp counts so many units a second, from so many seconds after 1970.
	units  uint64
	offset int64
}

func openPcapng(input *source) (file, error) {
	f := &pcapngFile{source: input, order: binary.LittleEndian}
	_, body, err := f.block()
	if err == nil {
		err = f.startSection(body)
	}
	return f, err
}

func (f *pcapngFile) next(r *record) error {
	*r = record{}
	for {
		kind, body, err := f.block()
		if err != nil {
			return err
		}
		switch kind {
		case enhancedPacket, obsoletePacket:
			return f.readPacket(r, kind, body)
		case simplePacket:
			return f.readSimplePacket(r, body)
		case sectionHeader:
			err = f.startSection(body)
		case interfaceDescription:
			err = f.addInterface(body)
		case journalExport, customCopyable, customPrivate:
			r.skipped++
		}
		if err != nil {
			return err
		}
	}
}

func (f *pcapngFile) block() (kind uint32, body []byte, err error) {
	head, err := f.head(blockOverhead)
	if err != nil {
		return 0, nil, err
	}
	kind = f.order.Uint32(head)
	if kind == sectionHeader {
		f.order = binary.LittleEndian
		if head[8] == 0x1a { // of the byte-order magic
			f.order = binary.BigEndian
		}
	}
	size := f.order.Uint32(head[4:])
	switch {
	case size > MaxBlockSize:
		return 0, nil, blockTooLarge(size)
	case size < blockOverhead || size%4 != 0:
		return 0, nil, errBlock
	}
	data, err := f.take(int(size))
	if err != nil {
		return 0, nil, err
	}
	return kind, data[8 : size-4], nil
}

// startSection takes any minor version: some programs write 1.2 for 1.0 (section 4.1).
func (f *pcapngFile) startSection(body []byte) error {
	if len(body) < 16 || f.order.Uint32(body) != 0x1a2b3c4d || f.order.Uint16(body[4:]) != 1 {
		return errors.New("a section is not of pcapng version 1")
	}
	f.interfaces = f.interfaces[:0]
	return nil
}

func (f *pcapngFile) addInterface(body []byte) error {
	const fixedSize, optionHeader, resolution, offset = 8, 4, 9, 14
	switch {
	case len(body) < fixedSize:
		return errBlock
	case len(f.interfaces) == maxInterfaces:
		return fmt.Errorf("%w: a section describes over %d interfaces", ErrLimit, maxInterfaces)
	}
	i := captureInterface{link: layers.LinkType(f.order.Uint16(body)), snapLength: f.order.Uint32(body[4:]), units: 1e6}
	for options := body[fixedSize:]; len(options) >= optionHeader; {
		code, size := f.order.Uint16(options), int(f.order.Uint16(options[2:]))
		value := options[optionHeader:]
		switch {
		case size > len(value):
			return errBlock
		case code == resolution && size == 1:
			i.units = unitsOf(value[0])
		case code == offset && size == 8:
			i.offset = int64(f.order.Uint64(value))
		}
		options = value[(size+3)&^3:]
	}
	f.interfaces = append(f.interfaces, i)
	return nil
}

// unitsOf reads if_tsresol: an exponent of 10, or of 2 if the top bit is set.
func unitsOf(resolution byte) uint64 {
	if resolution&0x80 != 0 {
		return 1 << min(resolution&0x7f, 63)
	}
	return uint64(math.Pow10(int(min(resolution, 18))))
}

func (i *captureInterface) timeOf(stamp uint64) time.Time {
	return time.Unix(i.offset+int64(stamp/i.units), int64(math.Round(float64(stamp%i.units)*1e9/float64(i.units))))
}

func (f *pcapngFile) readPacket(r *record, kind uint32, body []byte) error {
	const fixedSize = 20
	if len(body) < fixedSize {
		return errBlock
	}
	id, size := f.order.Uint32(body), f.order.Uint32(body[12:])
	if kind == obsoletePacket {
		id = uint32(f.order.Uint16(body))
	}
	switch {
	case size > MaxBlockSize:
		return blockTooLarge(size)
	case int(size) > len(body)-fixedSize:
		return errBlock
	case id >= uint32(len(f.interfaces)):
		return errInterface
	}
	i := &f.interfaces[id]
	r.data = body[fixedSize:][:size]
	r.truncated = f.order.Uint32(body[16:]) > size
	r.link = i.link
	r.time = i.timeOf(uint64(f.order.Uint32(body[4:]))<<32 | uint64(f.order.Uint32(body[8:])))
	return nil
}

func (f *pcapngFile) readSimplePacket(r *record, body []byte) error {
	const fixedSize = 4
	switch {
	case len(body) < fixedSize:
		return errBlock
	case len(f.interfaces) == 0:
		return errInterface
	}
	original := f.order.Uint32(body)
	size := min(original, uint32(len(body)-fixedSize))
	if limit := f.interfaces[0].snapLength; limit > 0 {
		size = min(size, limit)
	}
	r.data = body[fixedSize:][:size]
	r.truncated = original > size
	r.link = f.interfaces[0].link
	return nil
}

package datagram

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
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
	// capturedLengthAt is where a packet block says how much of the packet it has.
	capturedLengthAt = 20
	// packetOverhead is an enhanced packet block without data and options.
	packetOverhead = 32
	// maxDescriptions bounds the bytes of a section's header and interfaces, which stay in memory.
	maxDescriptions = 1 << 20
)

var errBlock = errors.New("a pcapng block's lengths contradict each other")

// pcapngFile is the format of Wireshark.
type pcapngFile struct {
	*pcapgo.NgReader
	blocks *blockFilter
}

func openPcapng(input *bufio.Reader) (file, error) {
	blocks := &blockFilter{input: input, order: binary.LittleEndian}
	r, err := pcapgo.NewNgReader(blocks, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	if blocks.err != nil {
		err = blocks.err
	}
	return pcapngFile{r, blocks}, err
}

func (f pcapngFile) next(r *record) error {
	f.blocks.hasPacket = false
	f.blocks.skipped = 0
	data, info, err := f.ZeroCopyReadPacketData()
	if f.blocks.err != nil {
		return f.blocks.err // pcapgo does not always wrap it
	}
	if err != nil {
		return err
	}
	link, _ := info.AncillaryData[0].(layers.LinkType)
	*r = record{data: data, missing: max(info.Length-len(data), 0), link: link, time: info.Timestamp, skipped: f.blocks.skipped}
	return nil
}

// blockFilter passes on the blocks that packets need, once their lengths have
// proved sound. pcapgo alone believes any length, and keeps every name record.
type blockFilter struct {
	input *bufio.Reader
	err   error

	// These are reset by each section.
	order        binary.ByteOrder
	descriptions int // in bytes

	// left counts the bytes of the current block that are yet to be passed on.
	left int

	// These are reset for each packet. A reader that wants more after a packet's
	// block has lost its place.
	hasPacket bool
	skipped   int
}

// Read never goes past the end of a block.
func (f *blockFilter) Read(p []byte) (int, error) {
	for f.left == 0 && f.err == nil {
		err := f.nextBlock()
		if errors.Is(err, io.EOF) {
			return 0, io.EOF
		}
		f.err = err
	}
	if f.err != nil {
		return 0, f.err
	}
	n, err := f.input.Read(p[:min(len(p), f.left)])
	f.left -= n
	f.err = insideBlock(err)
	return n, f.err
}

// nextBlock starts on a block that is to be passed on, or skips one that is not.
func (f *blockFilter) nextBlock() error {
	if f.hasPacket {
		return errBlock
	}
	head, err := f.input.Peek(blockOverhead)
	if len(head) == 0 {
		return err
	}
	if err != nil {
		return insideBlock(err)
	}
	kind := f.order.Uint32(head)
	if kind == sectionHeader {
		f.startSection(head[8:])
	}
	size := f.order.Uint32(head[4:])
	if size > MaxBlockSize {
		return blockTooLarge(size)
	}
	if size < blockOverhead || size%4 != 0 {
		return errBlock
	}
	switch kind {
	case sectionHeader, interfaceDescription:
		f.descriptions += int(size)
		if f.descriptions > maxDescriptions {
			return fmt.Errorf("%w: a section describes its interfaces in over %d MiB", ErrLimit, maxDescriptions>>20)
		}
	case enhancedPacket, obsoletePacket:
		err = f.checkCapturedLength(size)
		f.hasPacket = true
	case simplePacket:
		f.hasPacket = true
	default:
		return f.skip(kind, size)
	}
	f.left = int(size)
	return err
}

func (f *blockFilter) startSection(byteOrderMagic []byte) {
	f.descriptions = 0
	f.order = binary.LittleEndian
	if byteOrderMagic[0] == 0x1a {
		f.order = binary.BigEndian
	}
}

func (f *blockFilter) checkCapturedLength(blockSize uint32) error {
	if blockSize < packetOverhead {
		return errBlock
	}
	head, err := f.input.Peek(packetOverhead)
	if err != nil {
		return insideBlock(err)
	}
	switch size := f.order.Uint32(head[capturedLengthAt:]); {
	case size > MaxBlockSize:
		return blockTooLarge(size)
	case size > blockSize-packetOverhead:
		return errBlock
	}
	return nil
}

func (f *blockFilter) skip(kind, size uint32) error {
	if kind == journalExport || kind == customCopyable || kind == customPrivate {
		f.skipped++
	}
	_, err := f.input.Discard(int(size))
	return insideBlock(err)
}

func insideBlock(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

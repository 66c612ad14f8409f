// Package datagram reads the datagrams of a capture file as a stream. It takes
// pcap, pcapng, rtpdump and the files of rtpstreampay, each plain or gzipped.
//
// The package may change from one release to the next.
package datagram

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket/layers"

	"gortp/payload"
)

// MaxBlockSize bounds a pcap record or a pcapng block, in bytes.
const MaxBlockSize = 16 << 20

// bufferSize holds the largest packet of rtpstreampay and the start of the next.
const bufferSize = 256 << 10

// Errors that refuse a file.
var (
	ErrFormat = errors.New("it is not a pcap, pcapng, rtpdump or rtpstreampay file")
	ErrLimit  = errors.New("it passes a limit")
)

// Datagram is the payload of a UDP packet or of the TURN message in it, or a packet that RTSP interleaves.
type Datagram struct {
	// Number counts the capture's packets from 1, as Wireshark does.
	Number int
	// Arrival is the time since the capture's first packet, or payload.NoTime.
	// It can be negative in a file that was joined from several.
	Arrival time.Duration
	// Source and Destination are zero in a file of rtpstreampay or rtpdump.
	Source, Destination netip.AddrPort
	// Data is valid until the next call of Reader.Next.
	Data []byte
	// Missing counts the bytes after Data that the capture did not keep.
	Missing int
}

// record is a packet as a file holds it.
type record struct {
	data      []byte
	truncated bool
	// missing counts the bytes that were not captured, in a file without UDP headers to tell it.
	missing int
	link    layers.LinkType
	time    time.Time
	// skipped counts the blocks before it that hold no packet, but have a number in Wireshark.
	skipped int
}

// file is one of the file formats. Its errors are io.EOF between two records,
// and io.ErrUnexpectedEOF inside one.
type file interface {
	next(*record) error
}

// Reader reads a capture.
type Reader struct {
	file    file
	decoder *decoder // nil for a file that holds RTP packets without IP and UDP
	record  record
	start   time.Time // of the first packet that has a time

	// number and arrival are the latest packet's.
	number  int
	arrival time.Duration

	truncated int
	ended     bool
	damage    error // what ended the file early
}

// NewReader recognises a capture by its first bytes.
func NewReader(input io.Reader) (*Reader, error) {
	r, err := open(bufio.NewReaderSize(input, bufferSize))
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("%w, or it ends inside its header", ErrFormat)
	case err != nil && !isRefusal(err):
		return nil, fmt.Errorf("its header is damaged: %w", err)
	}
	return r, err
}

func open(input *bufio.Reader) (*Reader, error) {
	magic, err := input.Peek(4)
	if err == nil && bytes.HasPrefix(magic, []byte{0x1f, 0x8b}) {
		var inflated *gzip.Reader
		inflated, err = gzip.NewReader(input)
		if err != nil {
			return nil, err
		}
		input = bufio.NewReaderSize(inflated, bufferSize)
		magic, err = input.Peek(4)
	}
	if err != nil {
		return nil, err
	}
	r, in := &Reader{}, &source{Reader: input}
	switch order := pcapOrder(magic); {
	case order != nil:
		r.decoder = newDecoder()
		r.file, err = openPcap(in, order)
	case string(magic) == "\x0a\x0d\x0d\x0a":
		r.decoder = newDecoder()
		r.file, err = openPcapng(in)
	case string(magic) == "#!rt":
		r.file, err = openRTPDump(in)
	default:
		r.file, err = openFramed(in)
	}
	return r, err
}

// isRefusal tells the errors that end the work from damage, which only ends the file.
func isRefusal(err error) bool {
	var pathErr *fs.PathError
	return errors.Is(err, ErrLimit) || errors.Is(err, ErrFormat) || errors.As(err, &pathErr)
}

// Next reads the next datagram. It gives io.EOF at the end of the file, and
// also where the file is cut off or damaged, of which Warnings tells.
func (r *Reader) Next(d *Datagram) error {
	for {
		if r.decoder != nil && r.decoder.rtsp.next(d) {
			d.Number, d.Arrival = r.number, r.arrival
			return nil
		}
		if r.ended {
			return io.EOF
		}
		switch err := r.file.next(&r.record); {
		case err == nil:
		case isRefusal(err):
			return fmt.Errorf("after packet %d: %w", r.number, err)
		default:
			r.end(err)
			continue
		}
		r.number += r.record.skipped + 1
		r.arrival = r.sinceStart()
		if r.record.truncated {
			r.truncated++
		}
		*d = Datagram{Number: r.number, Arrival: r.arrival, Data: r.record.data, Missing: r.record.missing}
		if r.decoder == nil || r.decoder.decode(&r.record, d) {
			return nil
		}
	}
}

func (r *Reader) end(err error) {
	r.ended = true
	if !errors.Is(err, io.EOF) {
		r.damage = err
	}
	if r.decoder != nil {
		r.decoder.rtsp.flush()
	}
}

func (r *Reader) sinceStart() time.Duration {
	const longest = 60 * 365 * 24 * time.Hour // so that differences do not overflow
	if r.record.time.IsZero() {
		return payload.NoTime
	}
	if r.start.IsZero() {
		r.start = r.record.time
	}
	return min(max(r.record.time.Sub(r.start), -longest), longest)
}

// Packets counts the packets so far, of all protocols.
func (r *Reader) Packets() int { return r.number }

// Warnings says what could not be read so far.
func (r *Reader) Warnings() (warnings []string) {
	switch {
	case errors.Is(r.damage, io.ErrUnexpectedEOF):
		warnings = append(warnings, fmt.Sprintf("the capture is cut off after packet %d", r.number))
	case r.damage != nil:
		warnings = append(warnings, fmt.Sprintf("the capture is damaged after packet %d, and the rest is not read: %v", r.number, r.damage))
	}
	if r.truncated > 0 {
		warnings = append(warnings, fmt.Sprintf("the capture truncated %d of its packets; tcpdump -s 0 keeps them whole", r.truncated))
	}
	if r.decoder != nil {
		warnings = append(warnings, r.decoder.warnings()...)
	}
	return warnings
}

func blockTooLarge(size uint32) error {
	return fmt.Errorf("%w: a block claims %d bytes, and the limit is %d MiB; if the file is damaged, pcapfix may mend it",
		ErrLimit, size, MaxBlockSize>>20)
}

package datagram

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// source gives a file's bytes, without a copy where they fit its buffer.
type source struct {
	*bufio.Reader
	large bytes.Buffer
}

// head gives the first bytes of a record, and leaves them unread. At the end of the file it gives io.EOF.
func (s *source) head(size int) ([]byte, error) {
	data, err := s.Peek(size)
	if len(data) > 0 {
		err = insideRecord(err)
	}
	return data, err
}

// take reads a record, which is valid until the next call. Memory grows only with the bytes that come.
func (s *source) take(size int) ([]byte, error) {
	if size > s.Size() {
		s.large.Reset()
		_, err := io.CopyN(&s.large, s, int64(size))
		return s.large.Bytes(), insideRecord(err)
	}
	data, err := s.Peek(size)
	if err == nil {
		_, err = s.Discard(size)
	}
	return data, insideRecord(err)
}

func insideRecord(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

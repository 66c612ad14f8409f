package sdp

import (
	"errors"
	"fmt"
	"io"
	"os"

	"gortp/internal/outfile"
)

// ReadFile parses the description in a file.
func ReadFile(path string) (*Session, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(file, MaxSize+1))
	err = errors.Join(err, file.Close())
	if err != nil {
		return nil, err
	}
	s, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// WriteFile writes the description so that a reader finds the old file or the whole
// new one. It treats the path as cp does: it follows links, refuses a read-only file,
// and writes straight into a device, a pipe or /dev/stdout.
func (s *Session) WriteFile(path string) error {
	data, err := s.Marshal()
	if err != nil {
		return err
	}
	return outfile.WriteFile(path, data)
}

//go:build !unix

package outfile

import (
	"errors"
	"os"
)

func isDescriptor(string) bool { return false }

func openDescriptor(string) (*os.File, error) { return nil, errors.ErrUnsupported }

// inherit is false, so an old file is written in place, and keeps all that it has.
func inherit(_, _ *os.File) bool { return false }

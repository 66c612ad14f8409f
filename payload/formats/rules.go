package formats

import (
	"gortp/payload"
	"gortp/payload/nal"
)

// Rules are what a format's specification says about its parameters in offer and answer.
type Rules struct {
	// Symmetric are the same in offer and answer, and Level may be lower in the answer.
	Symmetric []string
	Level     string
	// Implied have no default, so an answer that leaves one out keeps the offer's.
	Implied []string
	// Capabilities describe a receiver, so a sender's and a declared stream's are ignored.
	Capabilities []string
	// Required are the capabilities that a receiver must state, with the values for one that sets no limit.
	Required payload.Parameters
	// ForbiddenFeedback are the values of a=rtcp-fb whose messages must not be sent.
	ForbiddenFeedback []string
	// Read, if set, gives the values in one spelling, with defaults for the absent ones.
	Read func(payload.Parameters) (payload.Parameters, error)
	// Takes, if set, says why a receiver cannot decode a stream. Without it, the
	// Symmetric values that the receiver states have to equal the stream's.
	Takes func(stream, receiver payload.Parameters) error
}

func reader[P interface{ Parameters() payload.Parameters }](
	parse func(payload.Parameters) (P, error),
) func(payload.Parameters) (payload.Parameters, error) {
	return func(given payload.Parameters) (payload.Parameters, error) {
		p, err := parse(given)
		return p.Parameters(), err
	}
}

type checkable interface {
	Check(nal.PictureFormat, payload.Parameters) ([]error, error)
}

func checker[P checkable](parse func(payload.Parameters) (P, error)) func(stream, receiver payload.Parameters) error {
	return func(stream, receiver payload.Parameters) error {
		p, _ := parse(stream) // Read reports the bad values
		_, err := p.Check(nal.PictureFormat{}, receiver)
		return err
	}
}

// Package fmtptest helps to test code that reads media-type parameters.
package fmtptest

import (
	"errors"
	"slices"
	"strings"

	"gortp/payload"
)

// Names gives the parameters that errors complain of, sorted and set apart by spaces.
func Names(errs ...error) string {
	var names []string
	for _, err := range errs {
		var bad *payload.ParameterError
		if joined, ok := err.(interface{ Unwrap() []error }); ok {
			names = append(names, strings.Fields(Names(joined.Unwrap()...))...)
		} else if errors.As(err, &bad) {
			names = append(names, bad.Name)
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

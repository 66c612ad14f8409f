// Package fmtp reads and writes the values of media-type parameters.
//
// The package may change from one release to the next.
package fmtp

import (
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gortp/payload"
)

// Reader reads typed values. A bad value reads as an absent one and is noted,
// so that the good ones beside it can still be used.
type Reader struct {
	Parameters payload.Parameters
	errs       []error
	rejected   []string
}

// Err joins a *payload.ParameterError for each bad value.
func (r *Reader) Err() error { return errors.Join(r.errs...) }

// Reject notes what is wrong with a parameter, unless something already is.
func (r *Reader) Reject(name, problem string) {
	if slices.Contains(r.rejected, name) {
		return
	}
	r.errs = append(r.errs, &payload.ParameterError{Name: name, Value: r.Parameters[name], Problem: problem})
	r.rejected = append(r.rejected, name)
}

// Has reports whether a parameter is present and has not been rejected.
func (r *Reader) Has(name string) bool {
	_, ok := r.Parameters[name]
	return ok && !slices.Contains(r.rejected, name)
}

// Alias reads the parameter other as name, where name itself is absent. The
// caller's map is not changed.
func (r *Reader) Alias(name, other string) {
	if value, ok := r.Parameters[other]; ok && !r.Has(name) {
		r.Parameters = maps.Clone(r.Parameters)
		r.Parameters[name] = value
	}
}

// Problems lists what Err joins.
func (r *Reader) Problems() []error { return r.errs }

// Integer is any type that a numeric parameter is held in.
type Integer interface {
	~int | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Lookup reads an integer from low to high.
func Lookup[T Integer](r *Reader, name string, low, high T) (value T, ok bool) {
	text, ok := r.Parameters[name]
	if !ok {
		return 0, false
	}
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil || n < uint64(low) || n > uint64(high) {
		r.Reject(name, fmt.Sprintf("is not an integer from %d to %d", low, high))
		return 0, false
	}
	return T(n), true
}

// Int is Lookup with a default.
func Int[T Integer](r *Reader, name string, low, high, absent T) T {
	if value, ok := Lookup(r, name, low, high); ok {
		return value
	}
	return absent
}

// List reads comma-separated base64 items, padded or not, and skips those that
// are shorter than minSize bytes.
func (r *Reader) List(name string, minSize int) (items [][]byte) {
	text, ok := r.Parameters[name]
	if !ok {
		return nil
	}
	for item := range strings.SplitSeq(strings.Join(strings.Fields(text), ""), ",") {
		switch data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(item, "=")); {
		case err != nil:
			r.Reject(name, "is not base64")
		case len(data) < minSize:
			r.Reject(name, fmt.Sprintf("has an item of %d bytes, and the least is %d", len(data), minSize))
		default:
			items = append(items, data)
		}
	}
	return items
}

// Bytes reads one base64 item of at least minSize bytes.
func (r *Reader) Bytes(name string, minSize int) []byte {
	items := r.List(name, minSize)
	if len(items) > 1 {
		r.Reject(name, "is a list, and takes one item")
	}
	if len(items) != 1 {
		return nil
	}
	return items[0]
}

// SetInt writes an integer.
func SetInt[T Integer](p payload.Parameters, name string, value T) {
	p[name] = strconv.FormatUint(uint64(value), 10)
}

// SetUnless writes an integer, unless it is the value that absence stands for.
func SetUnless[T Integer](p payload.Parameters, name string, value, absent T) {
	if value != absent {
		SetInt(p, name, value)
	}
}

// SetList writes comma-separated base64 items, or nothing if all are empty.
func SetList(p payload.Parameters, name string, items ...[]byte) {
	var texts []string
	for _, item := range items {
		if len(item) > 0 {
			texts = append(texts, base64.StdEncoding.EncodeToString(item))
		}
	}
	if len(texts) > 0 {
		p[name] = strings.Join(texts, ",")
	}
}

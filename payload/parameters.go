package payload

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Parameters are media-type parameters, under their names in lower case.
type Parameters map[string]string

// ParseParameters reads the "name=value;name=value" of an a=fmtp line. It
// ignores letter case in names, and white space and empty items anywhere.
func ParseParameters(fmtp string) Parameters {
	p := Parameters{}
	for item := range strings.SplitSeq(strings.Join(strings.Fields(fmtp), ""), ";") {
		if name, value, _ := strings.Cut(item, "="); name != "" {
			p[strings.ToLower(name)] = value
		}
	}
	return p
}

// String gives the form that ParseParameters reads, sorted by name.
func (p Parameters) String() string {
	items := make([]string, 0, len(p))
	for _, name := range slices.Sorted(maps.Keys(p)) {
		items = append(items, name+"="+p[name])
	}
	return strings.Join(items, ";")
}

// ParameterError reports a parameter whose value cannot be used.
type ParameterError struct {
	Name, Value string
	// Problem completes the sentence, as in "is not an integer from 0 to 6".
	Problem string
}

func (e *ParameterError) Error() string {
	return fmt.Sprintf("%s=%.60s %s", e.Name, e.Value, e.Problem)
}

package sdp

import (
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gortp/payload"
	"gortp/payload/formats"
)

// parameters adds those in text to a map, in their registered spelling.
func (p *parser) parameters(to *payload.Parameters, text, encoding string) error {
	if p.line.wrapped {
		text = p.withoutStrayText(text)
	}
	read := payload.ParseParameters(text)
	for _, given := range slices.Sorted(maps.Keys(read)) {
		name := registeredName(given, encoding)
		value := read[given]
		if _, both := read[name]; both && name != given {
			continue
		}
		value, ok := repad(name, value)
		if !ok && (name == v3cParameterSet || name == "sprop-v3c-unit-header") {
			p.warn(&payload.ParameterError{Name: name, Value: value, Problem: "is not base64"})
			delete(read, given)
			continue
		}
		if *to == nil {
			*to = payload.Parameters{}
		}
		(*to)[name] = value
		if len(*to) > maxItems {
			return tooMany(maxItems, "parameters")
		}
	}
	for _, problem := range rulesFor(encoding).problems(read) {
		p.warn(problem)
	}
	return nil
}

// withoutStrayText leaves out the lines that were taken for more parameters, and are none.
func (p *parser) withoutStrayText(text string) string {
	var kept []string
	for item := range strings.SplitSeq(text, ";") {
		item = strings.TrimSpace(item)
		if item != "" && !strings.Contains(item, "=") {
			p.warn(fmt.Errorf("goes on with %.30q, which is not <name>=<value>", item))
			continue
		}
		kept = append(kept, item)
	}
	return strings.Join(kept, ";")
}

// registeredName corrects the names that the specifications' own examples, and
// senders older than the registration, use.
func registeredName(name, encoding string) string {
	switch {
	case name == "level_id" && (encoding == formats.VVC.Encoding || encoding == formats.EVC.Encoding):
		return "level-id"
	case strings.HasPrefix(name, "v3c-") && !strings.HasPrefix(name, "v3c-ptl-"):
		return "sprop-" + name
	}
	return name
}

var base64Parameters = strings.Fields(`sub-profile-id toolset-id sprop-dci sprop-vps sprop-sps sprop-pps sprop-sei
	sprop-parameter-sets sprop-v3c-parameter-set sprop-v3c-unit-header sprop-v3c-atlas-data sprop-v3c-common-atlas-data sprop-v3c-sei`)

// repad gives base64 the padding that its parameter should have, since GLib's
// decoder loses the last bytes without it. It reports whether all was base64.
func repad(name, value string) (_ string, ok bool) {
	// H.265 has interop-constraints too, in 12 hexadecimal digits, which come through unchanged.
	if name != "interop-constraints" && !slices.Contains(base64Parameters, name) {
		return value, true
	}
	items := strings.Split(value, ",")
	for i, item := range items {
		item = strings.TrimRight(item, "=")
		if _, err := base64.RawStdEncoding.DecodeString(item); err != nil {
			return value, false
		}
		if name != "sub-profile-id" {
			item += "=="[:-len(item)&3]
		}
		items[i] = item
	}
	return strings.Join(items, ","), true
}

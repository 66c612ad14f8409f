package gst

/*
#include "glue.h"

gboolean gortp_typefind_register(GstPlugin *plugin, const char *name, guint rank, const char *extensions,
                                 GstCaps *caps, guintptr go);
void gortp_typefind_offer(GstPlugin *plugin, const char *name, guintptr go);
*/
import "C"

import (
	"fmt"
	"runtime/cgo"
)

// Probability is how sure a Typefinder is.
type Probability uint8

// The probabilities that GStreamer names.
const (
	NoMatch       Probability = C.GST_TYPE_FIND_NONE
	Possible      Probability = C.GST_TYPE_FIND_POSSIBLE
	Likely        Probability = C.GST_TYPE_FIND_LIKELY
	NearlyCertain Probability = C.GST_TYPE_FIND_NEARLY_CERTAIN
	Certain       Probability = C.GST_TYPE_FIND_MAXIMUM
)

// Typefinder is a Feature that recognises a kind of file by its first bytes. The
// shared library only offers it to plugin/typefind, which must list it too.
type Typefinder struct {
	// Name must differ from those of other plugins, which use media types.
	Name string
	// Extensions are separated by commas, and have no dots.
	Extensions string
	// Caps are fixed.
	Caps string
	Rank Rank
	// Size is the most that Detect is given. It gets less of a short stream.
	Size   int
	Detect func(start []byte) Probability
}

func (t *Typefinder) register(plugin *C.GstPlugin) error {
	handle := C.guintptr(cgo.NewHandle(t))
	if C.gst_plugin_get_filename(plugin) != nil {
		C.gortp_typefind_offer(plugin, cString(t.Name), handle)
		return nil
	}
	caps := C.gst_caps_from_string(cString(t.Caps))
	defer unref(caps)
	if C.gortp_typefind_register(plugin, cString(t.Name), C.guint(t.Rank), cString(t.Extensions), caps, handle) == 0 {
		return fmt.Errorf("GStreamer refused the typefinder %s", t.Name)
	}
	return nil
}

//export goTypefind
func goTypefind(find *C.GstTypeFind, handle C.guintptr) {
	defer func() {
		if cause := recover(); cause != nil {
			writeLog(C.GST_CAT_DEFAULT, C.GST_LEVEL_ERROR, nil, panicError(cause).Error())
		}
	}()
	t := cgo.Handle(handle).Value().(*Typefinder)
	if probability := t.Detect(peek(find, C.guint64(t.Size))); probability != NoMatch {
		caps := C.gst_caps_from_string(cString(t.Caps))
		defer unref(caps)
		C.gst_type_find_suggest(find, C.guint(probability), caps)
	}
}

// peek gives the start of the stream: up to size bytes, and none if it is empty.
func peek(find *C.GstTypeFind, size C.guint64) []byte {
	if length := C.gst_type_find_get_length(find); length > 0 {
		size = min(size, length)
	}
	// Without a length, only asking shows how much has arrived.
	for ; size > 0; size = size * 3 / 4 {
		if data := C.gst_type_find_peek(find, 0, C.guint(size)); data != nil {
			return bytesAt(data, size)
		}
	}
	return nil
}

package gst

// #include "glue.h"
import "C"

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"gortp/internal/version"
)

// Feature is something that the plugin provides, such as a *Class.
type Feature interface{ register(*C.GstPlugin) error }

// loader is the plugin that GStreamer is initializing. Its lock orders the calls.
var loader struct {
	init   func() error
	plugin *C.GstPlugin
	err    error
}

var descriptor = sync.OnceValue(func() *C.GstPluginDesc {
	d := (*C.GstPluginDesc)(C.g_malloc0(C.sizeof_GstPluginDesc))
	name := interned("gortp")
	d.major_version = 1
	d.minor_version = 22
	d.name = name
	d.description = interned("RTP payload formats for VVC, EVC, scalable VP9 and V3C")
	d.version = interned(version.Number)
	d.license = interned("MIT/X11")
	d.source = name
	d._package = name
	d.origin = name
	d.plugin_init = C.GstPluginInitFunc(C.gortp_plugin_init)
	return d
})

// Descriptor gives the GstPluginDesc of a shared library whose init calls Register.
func Descriptor(init func() error) unsafe.Pointer {
	loader.init = init
	return unsafe.Pointer(descriptor())
}

// Register adds features to the plugin that is being loaded or, in a Go program,
// starts GStreamer and adds them as a static plugin.
func Register(features ...Feature) error {
	if loader.plugin != nil {
		var errs []error
		for _, f := range features {
			errs = append(errs, f.register(loader.plugin))
		}
		return errors.Join(errs...)
	}

	var failure *C.GError
	if C.gst_init_check(nil, nil, &failure) == 0 {
		return fmt.Errorf("starting GStreamer: %w", takeError(failure))
	}
	loader.init = func() error { return Register(features...) }
	d := descriptor()
	ok := C.gst_plugin_register_static(d.major_version, d.minor_version, d.name, d.description,
		d.plugin_init, d.version, d.license, d.source, d._package, d.origin)
	if ok == 0 && loader.err == nil {
		return errors.New("GStreamer refused the plugin: it needs version 1.22 or later")
	}
	return loader.err
}

//export goPluginInit
func goPluginInit(plugin *C.GstPlugin) (ok C.gboolean) {
	defer func() {
		if cause := recover(); cause != nil {
			loader.err = panicError(cause)
		}
		loader.plugin = nil
		if loader.err != nil {
			writeLog(C.GST_CAT_DEFAULT, C.GST_LEVEL_ERROR, (*C.GObject)(unsafe.Pointer(plugin)), loader.err.Error())
		}
	}()
	loader.plugin = plugin
	loader.err = loader.init()
	return cBool(loader.err == nil)
}

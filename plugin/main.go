// Command plugin is the entry point of libgstgortp.so. Build it with -buildmode=c-shared.
package main

import "C"

import (
	"unsafe"

	"gortp/elements"
	"gortp/internal/gst"
)

//export gst_plugin_gortp_get_desc
func gst_plugin_gortp_get_desc() unsafe.Pointer {
	return gst.Descriptor(elements.Register)
}

func main() {}

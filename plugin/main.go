// Command plugin is the entry point of libgstgortp.so. Build it with -buildmode=c-shared.
package main

import "C"

import (
	"runtime"
	"unsafe"

	"gortp/elements"
	"gortp/internal/gst"
)

// A streaming thread keeps its Go processor for a while after it has returned to
// C. With spare ones, the next thread need not wait for the runtime to take it back.
func init() { runtime.GOMAXPROCS(max(16, 2*runtime.NumCPU())) }

//export gst_plugin_gortp_get_desc
func gst_plugin_gortp_get_desc() unsafe.Pointer {
	return gst.Descriptor(elements.Register)
}

func main() {}

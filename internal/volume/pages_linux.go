package volume

import (
	"os"
	"syscall"
	"unsafe"
)

// freePages gives the system the pages that lie wholly inside data, which must have one at least.
func freePages(data []byte) {
	size := os.Getpagesize()
	data = data[-int(uintptr(unsafe.Pointer(&data[0])))&(size-1):]
	_ = syscall.Madvise(data[:len(data)&^(size-1)], syscall.MADV_DONTNEED) // if it fails, the collector frees them later
}

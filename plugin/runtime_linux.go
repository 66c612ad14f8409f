package main

// void gortp_restore_limits(void);
import "C"

import "runtime"

// A thread that has returned to C keeps its Go processor until the runtime's monitor takes
// it back, a millisecond or two later. So the processors must be enough for the streams
// that run in that time, however few the cores. An unused one costs about 30 KiB.
const minProcessors = 64

func init() {
	C.gortp_restore_limits()
	runtime.GOMAXPROCS(max(minProcessors, 2*runtime.NumCPU()))
}

package common

import "gortp/internal/gst"

// HasExactTimes reports whether caps say that the packets' PTS are by the sender's clock, as those from gortpsrc are.
func HasExactTimes(caps gst.Structure) bool {
	return caps.Fields["gortp-exact-times"] == gst.Bool(true)
}

package test

import (
	"strings"
	"testing"

	"gortp/internal/testkit/gsttest"
)

// The plugin lends the loading thread a timer slack for the Go runtime to inherit.
func TestTheHostKeepsItsTimerSlack(t *testing.T) {
	const program = `
import ctypes, sys
def show(): print(open("/proc/self/timerslack_ns").read())
show()
ctypes.CDLL(sys.argv[1])
show()`
	out, err := gsttest.Command(t, "python3", "-c", program, gsttest.PluginDir(t)+"/libgstgortp.so").CombinedOutput()
	if slack := strings.Fields(string(out)); err != nil || len(slack) != 2 || slack[0] != slack[1] {
		t.Errorf("before and after loading: %s (%v)", out, err)
	}
}

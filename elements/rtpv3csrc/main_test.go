package rtpv3csrc_test

import (
	"testing"

	"gortp/internal/gsttest"
)

func TestMain(m *testing.M) { gsttest.Main(m) }

package rtpsvcfilter_test

import (
	"testing"

	"gortp/internal/testkit/gsttest"
)

func TestMain(m *testing.M) { gsttest.Main(m) }

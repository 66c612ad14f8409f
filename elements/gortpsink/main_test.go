package gortpsink_test

import (
	"testing"

	"gortp/test/kit/gsttest"
)

func TestMain(m *testing.M) { gsttest.Main(m) }

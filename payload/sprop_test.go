package payload_test

import (
	"encoding/base64"
	"fmt"
	"testing"

	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/vvc"
	"gortp/test/kit/naltest"
)

func TestStartCodesAreTakenOutOfParameters(t *testing.T) {
	encode := func(hex string) string { return base64.StdEncoding.EncodeToString(naltest.Hex(hex)) }
	v, err := vvc.ParseParams(payload.Parameters{
		"sprop-dci": encode("00000001 0069aa"), "sprop-sps": encode("00000001 0079bb 000001 0081cc"), "sprop-pps": encode("0081dd"),
	})
	if got := fmt.Sprintf("%x %x %x %v", v.DCI, v.SPS, v.PPS, err); got != "0069aa [0079bb] [0081cc 0081dd] <nil>" {
		t.Errorf("VVC gives %s", got)
	}
	// Inside an EVC unit, the same bytes are data.
	e, err := evc.ParseParams(payload.Parameters{"sprop-sps": encode("00000001 3200bb 000001 cc")})
	if got := fmt.Sprintf("%x %v", e.SPS, err); got != "[3200bb000001cc] <nil>" {
		t.Errorf("EVC gives %s", got)
	}
}

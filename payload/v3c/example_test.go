package v3c_test

import (
	"fmt"

	"gortp/payload"
	"gortp/payload/v3c"
)

func ExampleParseParams() {
	p, err := v3c.ParseParams(payload.ParseParameters(
		"sprop-v3c-unit-header=GAIAAA==;sprop-v3c-parameter-set=AQD/AAAP/zwAAAAAADwIAQ5BwAAOADjgQAADkA=="))
	if err != nil {
		fmt.Println(err)
	}
	p.FillProfile()
	fmt.Println(p.Unit.Type, "of atlas", p.Unit.AtlasID, "at level", *p.Level)
	// Output: geometry of atlas 1 at level 60
}

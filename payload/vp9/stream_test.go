package vp9_test

import (
	"errors"
	"testing"

	"gortp/internal/testkit/vp9test"
	"gortp/payload/vp9"
)

func TestDescribe(t *testing.T) {
	for name, want := range map[string]string{"altref": "profile-id=0", "profile2": "profile-id=2"} {
		for i, superframe := range vp9test.Sample(t, name) {
			if p, err := vp9.Describe(superframe); err != nil || p.Parameters().String() != want {
				t.Fatalf("%s, superframe %d: %+v, %v", name, i, p, err)
			}
		}
	}
	if _, err := vp9.Describe(nil); !errors.Is(err, vp9.ErrFrame) {
		t.Errorf("no data gives %v", err)
	}
}

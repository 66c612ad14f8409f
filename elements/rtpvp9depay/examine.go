package rtpvp9depay

import (
	"github.com/pion/rtp"

	"gortp/elements/internal/common"
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload/vp9"
)

// examiner implements common.Examiner.
type examiner struct{}

func (examiner) Codec() string { return "VP9" }

func (examiner) Examine(p *rtp.Packet) common.Sign {
	const frameMarker = 2 // the first two bits of every frame
	var descriptor vp9.Descriptor
	switch _, data, err := descriptor.Parse(p.Payload); {
	case err != nil:
		return common.ForeignSign
	case !descriptor.Has(vp9.FlagB):
		return common.NoSign
	case len(data) == 0 || data[0]>>6 != frameMarker:
		return common.ForeignSign
	case bitstream.IsKey(data):
		return common.KeyFrameSign
	}
	return common.PictureSign
}

// Cause knows that VP8 and others never set the bit that starts a frame here.
func (e examiner) Cause(stall *common.Stall) (cause string, wrong bool) {
	if !stall.Saw(common.PictureSign) && !stall.Saw(common.KeyFrameSign) {
		return common.OtherCodec(e.Codec()), true
	}
	return "", true
}

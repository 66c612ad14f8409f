package sdp

import (
	"cmp"
	"errors"
	"fmt"

	syntax "gortp/internal/bitstream/vvc"
	"gortp/payload"
	"gortp/payload/fmtp"
	"gortp/payload/vvc"
)

// multilayer is the bit of general_profile_idc that the scalable profiles have.
const multilayer = 16

// chooseLayers picks an operation point of a VVC stream (RFC 9328 sections
// 7.3.2.1 and 7.3.2.2). The local recv-ols-id and recv-sublayer-id ask for one.
// Unasked, an output layer set is chosen only if the offered one cannot be decoded.
func chooseLayers(n *negotiation) error {
	offered, _ := vvc.ParseParams(n.offered) // a bad value is an absent one
	local, _ := vvc.ParseParams(n.local)
	vps, err := offeredVPS(offered)
	if err != nil {
		return err
	}
	ptl := offeredPTL(offered, vps)

	if offered.OLSID >= 0 {
		chosen, err := n.chooseOLS(vps, offered.OLSID, local.RecvOLSID)
		if err != nil {
			return err
		}
		if chosen != offered.OLSID {
			ptl = vps.OLSs[chosen].PTL
			n.configure(ptl)
			fmtp.SetInt(n.answer, "recv-ols-id", chosen)
		}
	}
	if id := local.RecvSublayerID; ptl != nil && id >= 0 && id < min(offered.SublayerID, int(ptl.MaxTemporalID)) {
		fmtp.SetInt(n.answer, "recv-sublayer-id", id)
		n.lowerLevel(ptl.LevelAt(uint8(id)))
	}
	// In a scalable configuration the VPS is symmetric too.
	if offered.ProfileID&multilayer != 0 && n.direction.sends() && n.offered["sprop-vps"] != "" {
		n.answer["sprop-vps"] = n.offered["sprop-vps"]
		return whose("the local", same([]string{"sprop-vps"}, n.stream, n.values(n.local)))
	}
	return nil
}

func checkLayerOffer(parameters payload.Parameters) error {
	offered, _ := vvc.ParseParams(parameters) // a bad value is an absent one
	_, err := offeredVPS(offered)
	return err
}

// chosenLayers checks an answer's recv-ols-id and recv-sublayer-id, and gives the
// configuration and highest level that go with them.
func chosenLayers(offer, answer payload.Parameters) (payload.Parameters, error) {
	offered, _ := vvc.ParseParams(offer) // a bad value is an absent one
	answered, _ := vvc.ParseParams(answer)
	vps, err := offeredVPS(offered)
	if err != nil {
		return nil, err
	}
	if offered.ProfileID&multilayer != 0 && offered.VPS != nil && answered.VPS != nil && answer["sprop-vps"] != offer["sprop-vps"] {
		return nil, errors.New("sprop-vps differs from the offer's, and is symmetric in a scalable configuration")
	}
	ptl := offeredPTL(offered, vps)
	expected := offered

	switch id := answered.RecvOLSID; {
	case id < 0 || id == offered.OLSID:
	case offered.OLSID < 0:
		return nil, errors.New("recv-ols-id answers an offer that has no sprop-ols-id")
	case !isPart(vps, id, offered.OLSID):
		return nil, fmt.Errorf("recv-ols-id=%d names no output layer set within the offered one", id)
	default:
		ptl = vps.OLSs[id].PTL
		expected = paramsOf(ptl)
	}

	switch id := answered.RecvSublayerID; {
	case id > offered.SublayerID:
		return nil, fmt.Errorf("recv-sublayer-id=%d is above the offer's sprop-sublayer-id of %d", id, offered.SublayerID)
	case id >= 0 && ptl != nil && id < min(offered.SublayerID, int(ptl.MaxTemporalID)):
		expected.LevelID = ptl.LevelAt(uint8(id))
		expected.MaxRecvLevelID = 0
	}
	return expected.Parameters(), nil
}

// offeredVPS gives the offer's first VPS, or nil if it has none and needs none.
func offeredVPS(offered vvc.Params) (*syntax.VPS, error) {
	var vps *syntax.VPS
	if len(offered.VPS) > 0 {
		vps, _ = syntax.ParseVPS(offered.VPS[0])
	}
	if offered.OLSID >= 0 && (vps == nil || offered.OLSID >= len(vps.OLSs)) {
		return nil, fmt.Errorf("sprop-ols-id=%d needs a sprop-vps that has that output layer set", offered.OLSID)
	}
	return vps, nil
}

// isPart reports whether an output layer set has no layer beyond those of another.
func isPart(vps *syntax.VPS, id, whole int) bool {
	return id < len(vps.OLSs) && vps.OLSs[id].Layers&^vps.OLSs[whole].Layers == 0
}

// offeredPTL finds where the offer describes its sublayers, or gives nil.
func offeredPTL(offered vvc.Params, vps *syntax.VPS) *syntax.PTL {
	if offered.OLSID >= 0 {
		return vps.OLSs[offered.OLSID].PTL
	}
	var ofSPS, ofVPS *syntax.PTL
	if len(offered.SPS) > 0 {
		if sps, err := syntax.ParseSPS(offered.SPS[0]); err == nil {
			ofSPS = sps.PTL
		}
	}
	if vps != nil {
		ofVPS = vps.OLSs[vps.Widest()].PTL
	}
	return cmp.Or(ofVPS, ofSPS)
}

func (n *negotiation) chooseOLS(vps *syntax.VPS, offered, wanted int) (int, error) {
	if wanted >= 0 {
		if !isPart(vps, wanted, offered) {
			return 0, errors.New("the local recv-ols-id names no output layer set within the offered one")
		}
		return wanted, nil
	}
	if n.supports(n.stream, n.local) != nil {
		for id := offered - 1; id >= 0; id-- {
			if isPart(vps, id, offered) && n.supports(paramsOf(vps.OLSs[id].PTL).Parameters(), n.local) == nil {
				return id, nil
			}
		}
	}
	return offered, nil
}

func paramsOf(ptl *syntax.PTL) vvc.Params {
	p := vvc.DefaultParams()
	p.ProfileID = ptl.Profile
	p.LevelID = ptl.Level
	p.SubProfiles = ptl.SubProfiles
	p.Constraints = ptl.Constraints
	if ptl.HighTier {
		p.TierFlag = 1
	}
	return p
}

// configure replaces the offered configuration with that of an output layer set.
func (n *negotiation) configure(ptl *syntax.PTL) {
	chosen := paramsOf(ptl).Parameters()
	for _, name := range n.Symmetric {
		if value, ok := chosen[name]; ok {
			n.stream[name] = value
			n.answer[name] = value
		} else {
			delete(n.stream, name)
			delete(n.answer, name)
		}
	}
	n.lowerLevel(ptl.Level)
}

func (n *negotiation) lowerLevel(level uint8) {
	offered, _ := integer(n.stream, n.Level)
	fmtp.SetInt(n.stream, n.Level, min(offered, int64(level)))
	n.answer[n.Level] = n.stream[n.Level]
}

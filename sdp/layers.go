package sdp

import (
	"cmp"
	"errors"
	"fmt"

	syntax "gortp/internal/bitstream/vvc"
	"gortp/internal/fmtp"
	"gortp/payload/vvc"
)

// chooseLayers picks an operation point of a VVC stream (RFC 9328 sections
// 7.3.2.1 and 7.3.2.2). The local recv-ols-id and recv-sublayer-id ask for one.
// Unasked, an output layer set is chosen only if the offered one cannot be decoded.
func chooseLayers(n *negotiation) error {
	offered, _ := vvc.ParseParams(n.offered) // a bad value is an absent one
	local, _ := vvc.ParseParams(n.local)
	var vps *syntax.VPS
	if len(offered.VPS) > 0 {
		vps, _ = syntax.ParseVPS(offered.VPS[0])
	}
	ptl := offeredPTL(offered, vps)

	if offered.OLSID >= 0 {
		if vps == nil || offered.OLSID >= len(vps.OLSs) {
			return fmt.Errorf("sprop-ols-id=%d needs a sprop-vps that has that output layer set", offered.OLSID)
		}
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
	const multilayer = 16 // in general_profile_idc
	if offered.ProfileID&multilayer != 0 && n.direction.sends() && n.offered["sprop-vps"] != "" {
		n.answer["sprop-vps"] = n.offered["sprop-vps"]
		return whose("the local", same([]string{"sprop-vps"}, n.stream, n.values(n.local)))
	}
	return nil
}

// offeredPTL finds where the offer describes its sublayers, or gives nil.
func offeredPTL(offered vvc.Params, vps *syntax.VPS) *syntax.PTL {
	if vps != nil && offered.OLSID >= 0 && offered.OLSID < len(vps.OLSs) {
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
	isPart := func(id int) bool { return id < len(vps.OLSs) && vps.OLSs[id].Layers&^vps.OLSs[offered].Layers == 0 }
	if wanted >= 0 {
		if !isPart(wanted) {
			return 0, errors.New("the local recv-ols-id names no output layer set within the offered one")
		}
		return wanted, nil
	}
	if n.supports(n.stream, n.local) != nil {
		for id := offered - 1; id >= 0; id-- {
			if isPart(id) && n.supports(paramsOf(vps.OLSs[id].PTL).Parameters(), n.local) == nil {
				return id, nil
			}
		}
	}
	return offered, nil
}

func paramsOf(ptl *syntax.PTL) vvc.Params {
	p := vvc.DefaultParams()
	p.ProfileID, p.LevelID, p.SubProfiles, p.Constraints = ptl.Profile, ptl.Level, ptl.SubProfiles, ptl.Constraints
	if ptl.HighTier {
		p.TierFlag = 1
	}
	return p
}

// configure replaces the offered configuration with that of an output layer set.
func (n *negotiation) configure(ptl *syntax.PTL) {
	chosen := paramsOf(ptl).Parameters()
	for _, name := range n.symmetric {
		if value, ok := chosen[name]; ok {
			n.stream[name], n.answer[name] = value, value
		} else {
			delete(n.stream, name)
			delete(n.answer, name)
		}
	}
	n.lowerLevel(ptl.Level)
}

func (n *negotiation) lowerLevel(level uint8) {
	offered, _ := integer(n.stream, n.level)
	fmtp.SetInt(n.stream, n.level, min(offered, int64(level)))
	n.answer[n.level] = n.stream[n.level]
}

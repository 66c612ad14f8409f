package forward

import (
	"gortp/internal/bitstream/hevc"
	"gortp/internal/bitstream/nalu"
	"gortp/payload/internal/wire"
)

// h265 is the packet syntax of RFC 7798 section 4.4, from which that of VVC was derived. It has no
// nalu.Inspector, which only a depacketizer needs. A PACI packet passes or not by its own header.
var h265 = &wire.Syntax{Format: &wire.Format{
	Inspectable: nalu.Inspectable{Codec: hevc.Codec}, Aggregation: 48, Fragmentation: 49,
	IsNested: func(sps []byte) bool { return len(sps) > nalu.HeaderSize && sps[nalu.HeaderSize]&1 != 0 }, // sps_temporal_id_nesting_flag
}}

// NewH265 starts forwarding an H.265 stream (RFC 7798) that is sent in decoding order.
func NewH265() *Filter { return newNALFilter(h265, nil) }

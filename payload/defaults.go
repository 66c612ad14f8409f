package payload

import "errors"

// DefaultMaxPayload is the largest RTP payload, in bytes, that a packetizer
// writes when its MaxPayload is zero. It leaves room in an Ethernet frame for
// IPv6, SRTP, header extensions and a tunnel.
const DefaultMaxPayload = 1200

// ErrNoSink reports that a packetizer was given a nil Sink.
var ErrNoSink = errors.New("the packetizer has no sink to write packets to")

// Package vp9 is the RTP payload format for VP9, with spatial and temporal
// layers (RFC 9628). Section numbers in comments are that RFC's.
//
// A frame is one coded VP9 frame. A picture is the frames of one instant, one
// for each spatial layer. A superframe is what encoders, files and decoders
// pass around: a shown picture with the hidden pictures before it.
//
// [Packetizer] turns superframes into packets, and [Depacketizer] turns them
// back. They are also Pion's rtp.Payloader and rtp.Depacketizer. Neither is safe
// for concurrent use.
package vp9

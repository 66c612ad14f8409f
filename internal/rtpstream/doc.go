// Package rtpstream has the rules of RTP that hold for every payload format:
// sequence numbers, timestamps, peaks of delay, the choice of payload type,
// retransmission, and telling RTCP from RTP. It has no clock, and knows no codec.
package rtpstream

// Package vp9 is the RTP payload format for VP9, with spatial and temporal
// layers (RFC 9628). Section numbers in comments are that RFC's.
package vp9

// Package v3c is the RTP payload format for the atlas data of Visual Volumetric
// Video-based Coding (RFC 10034), and the parameters that tie a V3C stream's
// video components to it. Streams have a four-byte big-endian length before each unit.
package v3c

// Package session sends and receives a whole RTP session, of any format. It has no sockets,
// goroutines, locks or clock: the caller passes the time, and is told when to call again.
//
// This package may change in any release.
package session

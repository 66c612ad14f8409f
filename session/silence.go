package session

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// ErrSilent warns of a stream that has stopped without BYE, or has never come.
var ErrSilent = errors.New("no packets come")

// silenceLimit is how long a stream may have no packet before it is named.
const silenceLimit = 4 * time.Second

// sessionSilence tells a session that has not begun from a stream that is missing from it.
type sessionSilence struct {
	// since is the receiver's start while empty, and after that the session's first packet.
	since         time.Duration
	empty, warned bool
}

func (r *Receiver) endSilence(in *streamState) {
	if r.silence.empty {
		r.silence = sessionSilence{since: r.now}
	}
	in.silent, in.strangeType = false, -1
	r.wakeAt(r.now)
}

func (r *Receiver) checkSilence() {
	all := &r.silence
	if all.since == longAgo {
		all.since, all.empty = r.now, r.heard == longAgo
	}
	if all.empty {
		if !all.warned && r.isDue(all.since+silenceLimit) {
			all.warned = true
			r.warnOfNothing()
		}
		return
	}
	for _, in := range r.streams {
		s := in.source
		switch {
		case in.silent || r.ending || s != nil && (s.left || s.format.Encoding == ""):
		case s == nil:
			if in.silent = r.isDue(all.since + silenceLimit); in.silent {
				r.out.Warn(fmt.Errorf("%w for %s, though other streams have begun%s", ErrSilent, in.Name, in.hint()))
			}
		default:
			last := s.heard
			if in.Sparse {
				last = max(last, s.idleAt)
			}
			if in.silent = r.isDue(last + silenceLimit); in.silent {
				ago := (r.now - s.heard).Round(time.Second)
				r.out.Warn(fmt.Errorf("%w for %s any more: the last was %v ago%s", ErrSilent, in.Name, ago, in.hint()))
			}
		}
	}
}

// IsIdle reports whether the sender's reports show that no stream has had a packet since its last, so that silence is no outage.
func (r *Receiver) IsIdle() bool {
	return !slices.ContainsFunc(r.streams, func(in *streamState) bool { return in.source != nil && in.source.idleAt <= in.source.heard })
}

func (r *Receiver) warnOfNothing() {
	if r.plan.open {
		r.out.Warn(fmt.Errorf("%w to port %d yet; check that the sender runs, and sends there", ErrSilent, r.plan.Transports[0].Port))
		return
	}
	var names []string
	hinted := r.streams[0]
	for _, in := range r.streams {
		names = append(names, in.Name)
		if in.strangeType >= 0 {
			hinted = in
		}
	}
	r.out.Warn(fmt.Errorf("%w for %s yet%s", ErrSilent, strings.Join(names, ", "), hinted.hint()))
}

// hint gives the likely cause of a stream's silence.
func (in *streamState) hint() string {
	if in.strangeType >= 0 {
		return fmt.Sprintf("; port %d gets payload type %d, which the SDP does not give it", in.Transport.Port, in.strangeType)
	}
	return fmt.Sprintf("; check that the sender runs, and that no firewall blocks port %d", in.Transport.Port)
}

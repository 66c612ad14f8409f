package gortpsrc

import (
	"slices"
	"time"

	"gortp/elements/internal/receiving"
	"gortp/elements/internal/v3ccaps"
	"gortp/elements/internal/videocaps"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/session"
	"gortp/session/v3csession"
)

// components are the pads of a V3C session, which have the names and caps of v3cdemux's. A nil one has none.
type components struct {
	run    *receiving.Run
	plan   *v3csession.Plan
	player *v3csession.Player
	pads   map[*v3csession.Component]*component
}

type component struct {
	*receiving.Output
	exposed bool
	fed     bool // it has had a frame or a gap
}

func newComponents(run *receiving.Run, plan *v3csession.Plan) (*components, error) {
	v := &components{
		run: run, plan: plan, player: v3csession.NewPlayer(plan, volume.DefaultMaxBytes), pads: map[*v3csession.Component]*component{},
	}
	v.player.WaitForKeyframe = bool(waitForKeyframe.Get(run.Element))
	v.player.OnFrame = v.push
	v.player.OnKeyframeNeeded = func(c *v3csession.Component) { v.pads[c].RequestKeyframe() }
	v.player.OnWarning = run.Warn
	for _, c := range plan.Components {
		out, err := run.NewOutput(c.Name.String(), 0, c.Streams...)
		if err != nil {
			return nil, err
		}
		v.pads[c] = &component{Output: out}
	}
	run.CountGroups(v.droppedGroups)
	return v, nil
}

// droppedGroups counts the groups whose ends a component has lost. For the session it gives the highest count.
func (v *components) droppedGroups(name string) (groups uint64) {
	for _, c := range v.plan.Components {
		if name == "" || name == c.Name.String() {
			groups = max(groups, v.player.Stops(c))
		}
	}
	return groups
}

func (v *components) has(in *session.Incoming) bool { return v != nil && v.plan.ComponentOf(in) != nil }

func (v *components) allExposed() bool {
	return v == nil || !slices.ContainsFunc(v.plan.Components, func(c *v3csession.Component) bool { return !v.pads[c].exposed })
}

// begin adds the pad of a video, whose codec is now known. Those of the atlases come with the
// session's first packet, since it may be long before one of theirs does, or never.
func (v *components) begin(in *session.Incoming, f *session.Format) error {
	v.player.Begin(in, f)
	for _, c := range v.plan.Components {
		var err error
		switch {
		case c.Header.Type.IsAtlas() && !v.pads[c].exposed:
			err = v.describe(c, volume.AtlasCodec)
		case c.Header.Type.IsVideo() && c == v.plan.ComponentOf(in):
			err = v.describe(c, v3csession.CodecOf(f))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (v *components) describe(c *v3csession.Component, codec volume.Codec) error {
	format := volume.Format{
		Codec: codec, Framing: v3csession.Framing(codec), Header: c.Header.WithID(v.plan.Set.ID), Set: v.plan.Set, Setup: c.Setup,
	}
	if len(c.Streams) > 0 {
		format.Rate = videocaps.ParseRate(attribute(c.Streams[0], "framerate"))
	}
	caps, err := v3ccaps.Of(&format)
	if err != nil {
		return err
	}
	if v.pads[c].exposed {
		v.pads[c].SetCaps(caps)
		return nil
	}
	v.expose(c, caps)
	return v.pads[c].Start(caps, v.plan.IsSparse(c))
}

func (v *components) expose(c *v3csession.Component, caps gst.Structure) {
	v.pads[c].exposed = true
	v.pads[c].Expose(v3ccaps.TemplateOf(c.Name.Type), caps)
}

func (v *components) push(c *v3csession.Component, au *v3csession.AccessUnit) {
	framing := v3csession.Framing(au.Codec)
	buffer, memory := gst.AllocateBuffer(framing.Size(au.Units...))
	framing.Append(memory[:0], au.Units...)
	buffer.SetTiming(gst.Timing{PTS: au.PTS, DTS: gst.NoTime})
	buffer.SetFlags(gst.Marker)
	if !au.Key {
		buffer.SetFlags(gst.DeltaUnit)
	}
	if au.Discontinuous {
		buffer.SetFlags(gst.Discont)
	}
	if au.Corrupted {
		buffer.SetFlags(gst.Corrupted)
	}
	v.pads[c].fed = true
	v.pads[c].Push(buffer)
	if au.Discontinuous && !v.plan.IsSparse(c) {
		v.fillSparse(au.PTS)
	}
}

// fillSparse gives a gap to each sparse atlas that has had no frame, since a sink waits for one or the other.
func (v *components) fillSparse(at time.Duration) {
	for c, pad := range v.pads {
		if v.plan.IsSparse(c) && !pad.fed {
			pad.fed = true
			pad.PushEvent(gst.NewGap(at, 0))
		}
	}
}

func (v *components) end() {
	v.player.End()
	for _, c := range v.plan.Components {
		if !v.pads[c].exposed {
			v.expose(c, gst.Structure{})
		}
	}
}

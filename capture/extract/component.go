package extract

import (
	"cmp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/volume"
	"gortp/internal/volume/mux"
	"gortp/session"
	"gortp/session/v3csession"
)

// component takes the packets of an atlas or a video to its input of the muxer.
type component struct {
	*volumeSession
	input        *mux.Input
	depacketizer *v3csession.Depacketizer
}

func (s *volumeSession) addComponent(planned *v3csession.Component) error {
	in, err := s.muxer.Add(planned.Name)
	if err != nil {
		return err
	}
	c := &component{volumeSession: s, input: in, depacketizer: v3csession.NewDepacketizer(planned, maxGroupSize)}
	c.depacketizer.OnFrame = c.push
	c.depacketizer.OnWarning = s.warnf
	s.components[planned] = c
	if !planned.Header.Type.IsAtlas() {
		return nil
	}
	err = in.Configure(volume.Format{
		Codec: volume.AtlasCodec, Framing: nalu.Length4, Header: planned.Header.WithID(s.plan.Set.ID), Set: s.plan.Set, Setup: planned.Setup,
	})
	if len(planned.Streams) == 0 { // it is all in the SDP
		in.End()
	}
	return err
}

func (c *component) begin(l *session.Incoming, f *session.Format) {
	c.depacketizer.Begin(l, f)
	if v3csession.CodecOf(f) != volume.AtlasCodec {
		c.err = cmp.Or(c.err, c.input.Configure(volume.Format{Codec: v3csession.CodecOf(f), Framing: nalu.AnnexB}))
	}
}

func (c *component) push(f v3csession.Frame) {
	if err := c.input.Push(f.Data, f.PTS, f.AfterLoss); err != nil {
		c.warnf("%v: %v", c.input.Name, err)
	}
	if f.Damaged {
		c.input.Spoil()
	}
	c.writeGroups()
}

package depack

// times is the stage that gives access units their times: those of their first packet.
type times struct {
	next accessUnitSink
}

func (t *times) reset() {}

func (t *times) restart() {}

func (t *times) push(au *accessUnit) { t.next.push(au) }

package gst

// #include "glue.h"
import "C"

import "runtime/cgo"

// probeFunc is a pad probe for events or queries, which it may answer, drop or replace.
type probeFunc func(*C.GstPadProbeInfo) C.GstPadProbeReturn

// probe is a probeFunc on its pad.
type probe struct {
	pad Pad
	id  C.gulong
}

func (p Pad) addProbe(mask C.GstPadProbeType, f probeFunc) probe {
	return probe{p, C.gortp_pad_add_probe(p.c, mask, C.guintptr(cgo.NewHandle(f)))}
}

func (p probe) remove() { C.gst_pad_remove_probe(p.pad.c, p.id) }

func probedEvent(info *C.GstPadProbeInfo) Event { return Event{(*C.GstEvent)(info.data)} }

// replaceEvent takes an event, which goes on in place of the probed one.
func replaceEvent(info *C.GstPadProbeInfo, event Event) {
	probedEvent(info).Unref()
	info.data = C.gpointer(event.c)
}

// RefuseFlushingSeeks stops such seeks at a sink pad, on their way upstream. An event that a probe
// drops counts as handled, so one that nobody handles goes on in the seek's place.
func (p Pad) RefuseFlushingSeeks() {
	p.addProbe(C.GST_PAD_PROBE_TYPE_EVENT_UPSTREAM, func(info *C.GstPadProbeInfo) C.GstPadProbeReturn {
		if event := probedEvent(info); event.Type() == EventSeek && event.readSeek().Flushes() {
			replaceEvent(info, Event{C.gst_event_new_custom(C.GST_EVENT_CUSTOM_UPSTREAM, Structure{Name: "GstGoRtpRefusedSeek"}.create())})
		}
		return C.GST_PAD_PROBE_OK
	})
}

//export goPadProbe
func goPadProbe(handle C.guintptr, pad *C.GstPad, info *C.GstPadProbeInfo) (result C.GstPadProbeReturn) {
	defer func() {
		// The pad may be a stock element's, so there is no Element to rescue.
		if cause := recover(); cause != nil {
			result = C.GST_PAD_PROBE_OK
			if owner := objectOf(C.gst_pad_get_parent_element(pad)); owner.c != nil {
				defer owner.Unref()
				owner.postMessage(C.GST_MESSAGE_ERROR, BadStream, "probe", panicError(cause).Error())
			}
		}
	}()
	return cgo.Handle(handle).Value().(probeFunc)(info)
}

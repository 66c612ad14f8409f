package gst

// #include "bin.h"
import "C"

import (
	"fmt"
	"unsafe"
)

// Make adds a new element with these properties to a bin, which keeps it alive.
// The child ignores the bin's state until FollowParent or UnlockChildren. Otherwise
// a change of state in another thread could start it before it is set up.
func (o Object) Make(factory string, properties Fields) (Object, error) {
	child := objectOf(C.gst_element_factory_make(cString(factory), nil))
	if child.c == nil {
		return Object{}, Settings.Errorf("the element %s is missing: install GStreamer's base and good plugins", factory)
	}
	C.gst_element_set_locked_state(child.element(), C.TRUE)
	C.gst_bin_add(o.bin(), child.element())
	for name, value := range properties {
		if err := child.Set(name, value); err != nil {
			return Object{}, err
		}
	}
	return child, nil
}

// UnlockChildren ends a bin's Start. The children made so far then start with it.
func (o Object) UnlockChildren() {
	for link := o.bin().children; link != nil; link = link.next {
		C.gst_element_set_locked_state((*C.GstElement)(link.data), C.FALSE)
	}
}

// Discard stops and releases a child of a bin.
func (o Object) Discard(child Object) {
	C.gst_element_set_locked_state(child.element(), C.TRUE)
	child.SetState(Null)
	C.gst_bin_remove(o.bin(), child.element())
}

// Empty discards every child of a bin that is not streaming.
func (o Object) Empty() {
	for o.bin().children != nil {
		o.Discard(objectOf((*C.GstElement)(o.bin().children.data)))
	}
}

// FollowParent brings a new child to the state of its bin, and reports whether it could.
func (o Object) FollowParent() bool {
	C.gst_element_set_locked_state(o.element(), C.FALSE)
	return C.gst_element_sync_state_with_parent(o.element()) != 0
}

// SendEvent takes an event and gives it to an element.
func (o Object) SendEvent(e Event) bool { return C.gst_element_send_event(o.element(), e.c) != 0 }

// Pad finds an element's pad, or requests it. The element keeps it alive.
func (o Object) Pad(name string) (Pad, error) {
	pad := Pad{C.gst_element_get_static_pad(o.element(), cString(name))}
	if pad.c == nil {
		pad.c = C.gst_element_request_pad_simple(o.element(), cString(name))
	}
	if pad.c == nil {
		return pad, fmt.Errorf("%s has no pad %s", o.Name(), name)
	}
	pad.Object().Unref()
	return pad, nil
}

// Link links a pad of one element to a pad of another, and requests them if need be.
func (o Object) Link(srcName string, to Object, sinkName string) error {
	sink, err := to.Pad(sinkName)
	if err != nil {
		return err
	}
	src, err := o.Pad(srcName)
	if err != nil {
		return err
	}
	return src.Link(sink)
}

// AddGhostPad adds a pad, with no target yet, that is named as its template.
// The bin counts as a sink or a source from then on, even while it is empty.
func (e *Element) AddGhostPad(template string) Pad {
	t := C.gst_element_get_pad_template(e.element(), cString(template))
	pad := Pad{C.gst_ghost_pad_new_no_target_from_template(cString(template), t)}
	C.gortp_bin_set_role(e.bin(), t.direction)
	e.AddPad(pad)
	return pad
}

// SetTarget makes a ghost pad stand for a pad of a child.
func (p Pad) SetTarget(child Object, name string) error {
	target, err := child.Pad(name)
	if err == nil && C.gst_ghost_pad_set_target((*C.GstGhostPad)(unsafe.Pointer(p.c)), target.c) == 0 {
		err = fmt.Errorf("%s cannot be the target of a ghost pad", name)
	}
	return err
}

// ClearTarget undoes SetTarget.
func (p Pad) ClearTarget() { C.gst_ghost_pad_set_target((*C.GstGhostPad)(unsafe.Pointer(p.c)), nil) }

// SendEvent takes an event and gives it to a sink pad, as its peer would.
func (p Pad) SendEvent(e Event) bool { return C.gst_pad_send_event(p.c, e.c) != 0 }

// Play starts a child that was made after UnlockChildren, and so never follows its
// bin's state. It reports whether it could.
func (o Object) Play() bool { return o.SetState(Playing) }

// NewUpstreamEvent makes a custom event that goes upstream.
func NewUpstreamEvent(s Structure) Event {
	return Event{C.gst_event_new_custom(C.GST_EVENT_CUSTOM_UPSTREAM, s.create())}
}

package gsttest

// #include <gst/gst.h>
import "C"

import "time"

// MessageType is the kind of a Message.
type MessageType uint8

// The messages that NextMessage gives.
const (
	NoMessage MessageType = iota
	MessageEOS
	MessageError
	MessageWarning
	MessageElement
)

// Message is a message from a pipeline's bus.
type Message struct {
	Type MessageType
	// Text is that of an error or a warning, or an element's structure in GStreamer's notation.
	Text string
}

// NextMessage waits for a message of one of the types.
func (o Object) NextMessage(timeout time.Duration) Message {
	const types = C.GST_MESSAGE_EOS | C.GST_MESSAGE_ERROR | C.GST_MESSAGE_WARNING | C.GST_MESSAGE_ELEMENT
	bus := C.gst_element_get_bus(o.element())
	defer C.gst_object_unref(C.gpointer(bus))
	m := C.gst_bus_timed_pop_filtered(bus, C.GstClockTime(max(timeout, 0)), types)
	if m == nil {
		return Message{}
	}
	defer C.gst_mini_object_unref(&m.mini_object)
	var cause *C.GError
	switch m._type {
	case C.GST_MESSAGE_ERROR:
		C.gst_message_parse_error(m, &cause, nil)
		return Message{MessageError, takeError(cause).Error()}
	case C.GST_MESSAGE_WARNING:
		C.gst_message_parse_warning(m, &cause, nil)
		return Message{MessageWarning, takeError(cause).Error()}
	case C.GST_MESSAGE_ELEMENT:
		text := C.gst_structure_to_string(C.gst_message_get_structure(m))
		defer C.g_free(C.gpointer(text))
		return Message{MessageElement, C.GoString(text)}
	}
	return Message{Type: MessageEOS}
}

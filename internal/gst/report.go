package gst

// #include "glue.h"
import "C"

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"
)

// Flow is a GstFlowReturn other than OK, which is nil. As an error it stops the
// stream without a message of ours.
type Flow int

// The flows.
const (
	NotLinked     Flow = C.GST_FLOW_NOT_LINKED
	Flushing      Flow = C.GST_FLOW_FLUSHING
	EndOfStream   Flow = C.GST_FLOW_EOS
	NotNegotiated Flow = C.GST_FLOW_NOT_NEGOTIATED
	Failed        Flow = C.GST_FLOW_ERROR
)

func (f Flow) Error() string { return C.GoString(C.gst_flow_get_name(C.GstFlowReturn(f))) }

func flowError(flow C.GstFlowReturn) error {
	if flow >= C.GST_FLOW_OK {
		return nil
	}
	return Flow(flow)
}

// Cause picks the GError domain and code of an element error.
type Cause uint8

// The causes. An error that has none is a BadStream.
const (
	BadStream Cause = iota
	WrongType
	Negotiation
	Settings
	Reading
	Writing
)

func (c Cause) code() (C.GQuark, C.gint) {
	switch c {
	case WrongType:
		return C.gst_stream_error_quark(), C.GST_STREAM_ERROR_WRONG_TYPE
	case Negotiation:
		return C.gst_core_error_quark(), C.GST_CORE_ERROR_NEGOTIATION
	case Settings:
		return C.gst_library_error_quark(), C.GST_LIBRARY_ERROR_SETTINGS
	case Reading:
		return C.gst_resource_error_quark(), C.GST_RESOURCE_ERROR_READ
	case Writing:
		return C.gst_resource_error_quark(), C.GST_RESOURCE_ERROR_WRITE
	default:
		return C.gst_stream_error_quark(), C.GST_STREAM_ERROR_FORMAT
	}
}

type causedError struct {
	error
	cause Cause
}

func (e causedError) Unwrap() error { return e.error }

// Errorf makes an error that is posted with this cause.
func (c Cause) Errorf(format string, args ...any) error {
	return causedError{fmt.Errorf(format, args...), c}
}

func takeError(e *C.GError) error {
	defer C.g_error_free(e)
	return errors.New(C.GoString(e.message))
}

// Fail posts an error on the bus, unless it is a Flow. A callback need only
// return its error.
func (e *Element) Fail(err error) { e.fail(err) }

func (e *Element) fail(err error) C.GstFlowReturn {
	if flow, ok := errors.AsType[Flow](err); ok {
		return C.GstFlowReturn(flow)
	}
	caused, _ := errors.AsType[causedError](err)
	e.post(C.GST_MESSAGE_ERROR, caused.cause, err.Error())
	if caused.cause == Negotiation {
		return C.GST_FLOW_NOT_NEGOTIATED
	}
	return C.GST_FLOW_ERROR
}

// flow turns a callback's result into C's.
func (e *Element) flow(err error) C.GstFlowReturn {
	if err == nil {
		return C.GST_FLOW_OK
	}
	return e.fail(err)
}

func (e *Element) succeeded(err error) C.gboolean { return cBool(e.flow(err) == C.GST_FLOW_OK) }

// rescue is deferred by every callback, so that no panic crosses into C.
func (e *Element) rescue(flow *C.GstFlowReturn) {
	if cause := recover(); cause != nil {
		if e == nil {
			panic(cause) // a test's own pad
		}
		e.Debug("%s", debug.Stack())
		e.Fail(panicError(cause))
		if flow != nil {
			*flow = C.GST_FLOW_ERROR
		}
	}
}

func panicError(cause any) error { return fmt.Errorf("internal error in gortp: %v", cause) }

// warningInterval is the least time between two warnings of one kind.
const warningInterval = 5 * time.Second

type warning struct {
	posted     time.Time
	suppressed int
}

// Warn posts a warning, unless one of the same format was posted lately.
func (e *Element) Warn(format string, args ...any) {
	e.mu.Lock()
	last := e.warnings[format]
	due := time.Since(last.posted) >= warningInterval
	if due {
		e.warnings[format] = warning{posted: time.Now()}
	} else {
		e.warnings[format] = warning{last.posted, last.suppressed + 1}
	}
	e.mu.Unlock()

	switch {
	case !due:
		e.Debug(format, args...)
	case last.suppressed > 0:
		e.post(C.GST_MESSAGE_WARNING, BadStream,
			fmt.Sprintf("%s (and %d more like it)", fmt.Sprintf(format, args...), last.suppressed))
	default:
		e.post(C.GST_MESSAGE_WARNING, BadStream, fmt.Sprintf(format, args...))
	}
}

// WarnOnce posts a warning, unless it has been posted since the element started.
func (e *Element) WarnOnce(text string) {
	e.mu.Lock()
	_, posted := e.warnings[text]
	e.warnings[text] = warning{}
	e.mu.Unlock()
	if !posted {
		e.post(C.GST_MESSAGE_WARNING, BadStream, text)
	}
}

// WarnOfSettings posts a warning with no limit on its rate, for a caller that
// has each thing to say only once.
func (e *Element) WarnOfSettings(text string) { e.post(C.GST_MESSAGE_WARNING, Settings, text) }

func (e *Element) post(kind C.GstMessageType, cause Cause, text string) {
	writeLog(e.class.category, C.GST_LEVEL_WARNING, e.Object.c, text)
	e.postMessage(kind, cause, e.class.Name, text)
}

// postMessage posts an error or a warning. Its debug text names the origin.
func (o Object) postMessage(kind C.GstMessageType, cause Cause, origin, text string) {
	domain, code := cause.code()
	C.gst_element_message_full(o.element(), kind, domain, code, C.g_strdup(validText(text)), nil, cString("gortp"), cString(origin), 0)
}

// Debug writes to the element's GST_DEBUG category.
func (e *Element) Debug(format string, args ...any) {
	if C._gst_debug_min >= C.GST_LEVEL_DEBUG {
		writeLog(e.class.category, C.GST_LEVEL_DEBUG, e.Object.c, fmt.Sprintf(format, args...))
	}
}

func writeLog(category *C.GstDebugCategory, level C.GstDebugLevel, object *C.GObject, text string) {
	_, file, line, _ := runtime.Caller(2)
	C.gst_debug_log_literal(category, level, cString(file), cString(""), C.gint(line), object, validText(text))
}

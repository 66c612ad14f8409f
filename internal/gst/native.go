package gst

// #include "glue.h"
import "C"

import "unsafe"

// These let another cgo package work on the binding's objects, since C types
// cannot be shared between packages. None of them takes a reference.

// ObjectAt wraps a GstObject.
func ObjectAt(object unsafe.Pointer) Object { return Object{(*C.GObject)(object)} }

// PadAt wraps a GstPad.
func PadAt(pad unsafe.Pointer) Pad { return Pad{(*C.GstPad)(pad)} }

// EventAt wraps a GstEvent.
func EventAt(event unsafe.Pointer) Event { return Event{(*C.GstEvent)(event)} }

// Native gives the GstObject.
func (o Object) Native() unsafe.Pointer { return unsafe.Pointer(o.c) }

// Native gives the GstBuffer.
func (b Buffer) Native() unsafe.Pointer { return unsafe.Pointer(b.c) }

// Native gives the GstQuery.
func (q Query) Native() unsafe.Pointer { return unsafe.Pointer(q.c) }

// Handle sets the callbacks of a pad that belongs to no element of ours.
func (p Pad) Handle(handlers PadHandlers) { p.bind(binding{PadHandlers: handlers}) }

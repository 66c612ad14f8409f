package gst

// #include "glue.h"
import "C"

// WarnOfSettings posts a warning with no limit on its rate, for a caller that
// has each thing to say only once.
func (e *Element) WarnOfSettings(text string) { e.post(C.GST_MESSAGE_WARNING, Settings, text) }

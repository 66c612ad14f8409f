package gst

/*
#include "glue.h"

enum { MAX_META_FIELDS = 8 };

typedef struct {
  const char *name;
  guint count, booleans;
  GQuark fields[MAX_META_FIELDS], text;
} MetaLayout;

// Passed by value, so that nothing is allocated in Go for a buffer.
typedef struct {
  gboolean found;
  guint32 numbers[MAX_META_FIELDS];
  guint8 present[MAX_META_FIELDS];
  const char *text;
} MetaValues;

static MetaValues read_meta(GstBuffer *buffer, const MetaLayout *layout) {
  MetaValues values = {0};
  GstCustomMeta *meta = gortp_has_metas(buffer) ? gst_buffer_get_custom_meta(buffer, layout->name) : NULL;
  const GstStructure *s;
  const GValue *field;

  if (!meta)
    return values;
  values.found = TRUE;
  s = gst_custom_meta_get_structure(meta);
  for (guint i = 0; i < layout->count; i++) {
    GValue number = G_VALUE_INIT;

    field = gst_structure_id_get_value(s, layout->fields[i]);
    values.present[i] = field && g_value_transform(field, g_value_init(&number, G_TYPE_UINT));
    if (values.present[i])
      values.numbers[i] = g_value_get_uint(&number);
  }
  field = gst_structure_id_get_value(s, layout->text);
  if (field && G_VALUE_HOLDS_STRING(field))
    values.text = g_value_get_string(field);
  return values;
}

static void add_meta(GstBuffer *buffer, const MetaLayout *layout, MetaValues values, const char *text) {
  GstStructure *s = gst_custom_meta_get_structure(gst_buffer_add_custom_meta(buffer, layout->name));

  for (guint i = 0; i < layout->count; i++) {
    GValue field = G_VALUE_INIT;

    if (!values.present[i])
      continue;
    if (layout->booleans >> i & 1)
      g_value_set_boolean(g_value_init(&field, G_TYPE_BOOLEAN), values.numbers[i] != 0);
    else
      g_value_set_uint(g_value_init(&field, G_TYPE_UINT), values.numbers[i]);
    gst_structure_id_take_value(s, layout->fields[i], &field);
  }
  if (text)
    gst_structure_id_set(s, layout->text, G_TYPE_STRING, text, NULL);
}
*/
import "C"

import (
	"fmt"
	"unsafe"
)

// CustomMeta is a kind of GstCustomMeta, with a few numbers and one string. As a
// Feature it is registered with the plugin.
type CustomMeta struct {
	Name string
	// Tag keeps elements that do not know the meta from copying it to buffers of
	// another kind.
	Tag     string
	Numbers []MetaField
	// Text names the string field.
	Text string

	layout *C.MetaLayout
}

// MetaField is a guint or a gboolean. It is read from any numeric type.
type MetaField struct {
	Name    string
	Boolean bool
}

// MetaValues are the contents of one meta, in the order of CustomMeta.Numbers.
type MetaValues struct {
	Numbers [C.MAX_META_FIELDS]uint32
	Present [C.MAX_META_FIELDS]bool
	Text    string
}

func (m *CustomMeta) register(*C.GstPlugin) error {
	layout := (*C.MetaLayout)(C.g_malloc0(C.sizeof_MetaLayout))
	layout.name = interned(m.Name)
	layout.count = C.guint(len(m.Numbers))
	layout.text = C.g_quark_from_string(cString(m.Text))
	for i, field := range m.Numbers {
		layout.fields[i] = C.g_quark_from_string(cString(field.Name))
		if field.Boolean {
			layout.booleans |= 1 << i
		}
	}
	m.layout = layout
	tags := unsafe.SliceData([]*C.gchar{interned(m.Tag), nil})
	if C.gst_meta_get_info(layout.name) == nil && C.gst_meta_register_custom(layout.name, tags, nil, nil, nil) == nil {
		return fmt.Errorf("GStreamer refused the meta %s", m.Name)
	}
	return nil
}

// Read gives a buffer's meta, if it has one.
func (m *CustomMeta) Read(b Buffer) (values MetaValues, ok bool) {
	c := C.read_meta(b.c, m.layout)
	if c.found == 0 {
		return values, false
	}
	for i := range m.Numbers {
		values.Numbers[i] = uint32(c.numbers[i])
		values.Present[i] = c.present[i] != 0
	}
	values.Text = C.GoString(c.text)
	return values, true
}

// Add puts a meta on a buffer that has no other owner. An empty Text is left out.
func (m *CustomMeta) Add(b Buffer, values *MetaValues) {
	var c C.MetaValues
	for i := range m.Numbers {
		c.numbers[i] = C.guint32(values.Numbers[i])
		c.present[i] = C.guint8(cBool(values.Present[i]))
	}
	var text *C.char
	if values.Text != "" {
		text = cString(values.Text)
	}
	C.add_meta(b.c, m.layout, c, text)
}

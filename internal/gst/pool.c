/* Buffers that come back, with their memory, once nothing downstream holds either.
 *
 * GstBufferPool does the same for buffers of one size, at the price of a lock, a
 * queue and a poll descriptor for each. Here a return is one atomic operation. */

#include "glue.h"

#define CLOSED ((GortpSlot *)1)

typedef GstAllocator GstGoRtpAllocator;
typedef GstAllocatorClass GstGoRtpAllocatorClass;
G_DEFINE_TYPE(GstGoRtpAllocator, gortp_allocator, GST_TYPE_ALLOCATOR)

static GstAllocator *allocator;

static gpointer memory_map(GstMemory *memory, gsize size, GstMapFlags flags) {
  return ((GortpSlot *)memory)->data;
}

static void memory_unmap(GstMemory *memory) {}

static GstMemory *memory_share(GstMemory *memory, gssize offset, gssize size) {
  GortpSlot *view = g_new0(GortpSlot, 1);

  view->data = ((GortpSlot *)memory)->data;
  gst_memory_init(&view->memory, GST_MEMORY_FLAG_READONLY, allocator,
                  memory->parent ? memory->parent : memory, memory->maxsize, 0,
                  memory->offset + offset, size < 0 ? memory->size - offset : size);
  return &view->memory;
}

static gboolean memory_is_span(GstMemory *a, GstMemory *b, gsize *offset) {
  if (offset)
    *offset = a->offset - a->parent->offset;
  return a->offset + a->size == b->offset;
}

static void memory_free(GstAllocator *self, GstMemory *memory) {
  GortpSlot *slot = (GortpSlot *)memory;

  if (slot->pool) {
    g_atomic_int_add(&slot->pool->slots, -1);
    g_atomic_rc_box_release(slot->pool);
    g_free(slot->data);
  }
  g_free(slot);
}

static void gortp_allocator_class_init(GstAllocatorClass *klass) { klass->free = memory_free; }

static void gortp_allocator_init(GstAllocator *self) {
  self->mem_type = GST_ALLOCATOR_SYSMEM;
  self->mem_map = memory_map;
  self->mem_unmap = memory_unmap;
  self->mem_share = memory_share;
  self->mem_is_span = memory_is_span;
  GST_OBJECT_FLAG_SET(self, GST_ALLOCATOR_FLAG_CUSTOM_ALLOC | GST_OBJECT_FLAG_MAY_BE_LEAKED);
}

static gboolean remove_meta(GstBuffer *buffer, GstMeta **meta, gpointer data) {
  GST_META_FLAG_UNSET(*meta, GST_META_FLAG_LOCKED);
  *meta = NULL;
  return TRUE;
}

/* Runs when the last reference goes. TRUE lets GStreamer free the buffer. */
static gboolean buffer_dispose(GstMiniObject *object) {
  GstBuffer *buffer = (GstBuffer *)object;
  GortpSlot *slot;

  if (GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_TAG_MEMORY) || gst_buffer_n_memory(buffer) != 1)
    return TRUE;
  slot = (GortpSlot *)gst_buffer_peek_memory(buffer, 0);
  if (slot->memory.allocator != allocator || slot->buffer != buffer ||
      GST_MINI_OBJECT_REFCOUNT_VALUE(slot) != 1 || GST_MEMORY_IS_READONLY(slot))
    return TRUE;

  object->refcount = 1; /* nobody else can see it */
  if (gortp_has_metas(buffer))
    gst_buffer_foreach_meta(buffer, remove_meta, NULL);
  object->flags = 0;
  buffer->pts = buffer->dts = buffer->duration = GST_CLOCK_TIME_NONE;
  buffer->offset = buffer->offset_end = GST_BUFFER_OFFSET_NONE;
  slot->memory.offset = 0;

  do {
    slot->next = g_atomic_pointer_get(&slot->pool->returned);
    if (slot->next == CLOSED) {
      object->refcount = 0;
      return TRUE;
    }
  } while (!g_atomic_pointer_compare_and_exchange(&slot->pool->returned, slot->next, slot));
  return FALSE;
}

GortpPool *gortp_pool_new(void) {
  if (g_once_init_enter(&allocator))
    g_once_init_leave(&allocator, gst_object_ref_sink(g_object_new(gortp_allocator_get_type(), NULL)));
  return g_atomic_rc_box_new0(GortpPool);
}

void gortp_pool_close(GortpPool *pool) {
  GortpSlot *slot = __atomic_exchange_n(&pool->returned, CLOSED, __ATOMIC_ACQUIRE), *next;

  for (; slot; slot = next) {
    next = slot->next;
    gortp_slot_free(slot);
  }
  g_atomic_rc_box_release(pool);
}

GortpSlot *gortp_slot_new(GortpPool *pool, gsize capacity) {
  GortpSlot *slot = g_new0(GortpSlot, 1);

  gst_memory_init(&slot->memory, 0, allocator, NULL, capacity, 0, 0, 0);
  slot->data = g_malloc(capacity);
  slot->pool = g_atomic_rc_box_acquire(pool);
  g_atomic_int_inc(&pool->slots);
  slot->buffer = gst_buffer_new();
  gst_buffer_append_memory(slot->buffer, &slot->memory);
  GST_BUFFER_FLAG_UNSET(slot->buffer, GST_BUFFER_FLAG_TAG_MEMORY);
  slot->buffer->mini_object.dispose = buffer_dispose;
  return slot;
}

void gortp_slot_resize(GortpSlot *slot, gsize capacity) {
  slot->data = g_realloc(slot->data, capacity);
  slot->memory.maxsize = capacity;
}

/* Shrinking in place would leave a small block at the start of every large hole. */
void gortp_slot_replace(GortpSlot *slot, gsize capacity) {
  g_clear_pointer(&slot->data, g_free);
  gortp_slot_resize(slot, capacity);
}

void gortp_slot_free(GortpSlot *slot) {
  slot->buffer->mini_object.dispose = NULL;
  gst_buffer_unref(slot->buffer);
}

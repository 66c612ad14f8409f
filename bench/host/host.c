/* Plays a recording into a pipeline's unlinked pad, and prints what that cost as JSON.
 *
 * It is a C program so that the plugin runs as it does in applications, and so
 * that a stock element does not share its process with a Go runtime. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "host.h"

#define PICTURE_TIME (GST_SECOND / 30)

static char *input, *output;
static int stream_count = 1, passes = 1, pictures, frame_size = 1;
static gboolean paced, lists, once, cold, listens;

static const GOptionEntry options[] = {
    {"input", 0, 0, G_OPTION_ARG_FILENAME, &input, "Recording to play; without one, the pipeline has its own source"},
    {"output", 0, 0, G_OPTION_ARG_FILENAME, &output, "Record the output, and measure nothing"},
    {"pictures", 0, 0, G_OPTION_ARG_INT, &pictures, "Pictures in the recording"},
    {"passes", 0, 0, G_OPTION_ARG_INT, &passes, "Times to play it, after once to warm up"},
    {"once", 0, 0, G_OPTION_ARG_NONE, &once, "Play it once, and count that and the end of the stream"},
    {"cold", 0, 0, G_OPTION_ARG_NONE, &cold, "Make a new pipeline for each pass, and map its output"},
    {"streams", 0, 0, G_OPTION_ARG_INT, &stream_count, "Copies of the pipeline, each with a thread and its number for {stream}"},
    {"paced", 0, 0, G_OPTION_ARG_NONE, &paced, "Push 30 buffers a second, and time each push"},
    {"listen", 0, 0, G_OPTION_ARG_NONE, &listens, "Count what live pipelines give, until standard input ends"},
    {"lists", 0, 0, G_OPTION_ARG_NONE, &lists, "Push the packets up to each marker as one list"},
    {"frame-size", 0, 0, G_OPTION_ARG_INT, &frame_size, "Size of floorparse's frames"},
    {NULL},
};

typedef struct {
  GstElement *pipeline;
  GstPad *src, *sink;
  GThread *thread;
  GstClockTime phase;
  gint outputs, ended;
  guint16 sequence;
  GstClockTime *delays;
} Stream;

static GstCaps *input_caps;
static GPtrArray *recording, *captured;

void die(const char *format, ...) {
  va_list args;

  va_start(args, format);
  vfprintf(stderr, format, args);
  fputc('\n', stderr);
  exit(1);
}

static GstClockTime now(clockid_t clock) {
  struct timespec t;

  clock_gettime(clock, &t);
  return GST_TIMESPEC_TO_TIME(t);
}

static long status(const char *field) {
  g_autofree char *text = NULL;

  g_file_get_contents("/proc/self/status", &text, NULL, NULL);
  return atol(strstr(text, field) + strlen(field));
}

/* Maps each memory by itself, as udpsink does. */
static void map(GstBuffer *buffer) {
  for (guint i = 0, count = gst_buffer_n_memory(buffer); i < count; i++) {
    GstMemory *memory = gst_buffer_peek_memory(buffer, i);
    GstMapInfo info;

    if (!gst_memory_map(memory, &info, GST_MAP_READ))
      die("cannot map the output");
    gst_memory_unmap(memory, &info);
  }
}

static void use(GstBuffer *buffer) {
  if (captured)
    g_ptr_array_add(captured, gst_buffer_copy_deep(buffer));
  if (cold)
    map(buffer);
}

static GstFlowReturn take(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  ((Stream *)pad->element_private)->outputs++;
  use(buffer);
  gst_buffer_unref(buffer);
  return GST_FLOW_OK;
}

static GstFlowReturn take_list(GstPad *pad, GstObject *parent, GstBufferList *list) {
  ((Stream *)pad->element_private)->outputs += gst_buffer_list_length(list);
  for (guint i = 0; (captured || cold) && i < gst_buffer_list_length(list); i++)
    use(gst_buffer_list_get(list, i));
  gst_buffer_list_unref(list);
  return GST_FLOW_OK;
}

static gboolean take_event(GstPad *pad, GstObject *parent, GstEvent *event) {
  if (GST_EVENT_TYPE(event) == GST_EVENT_EOS)
    g_atomic_int_set(&((Stream *)pad->element_private)->ended, TRUE);
  gst_event_unref(event);
  return TRUE;
}

/* The sink takes what its template allows, so that no caps filter has to be paid for. */
static gboolean answer(GstPad *pad, GstObject *parent, GstQuery *query) {
  if (GST_QUERY_TYPE(query) != GST_QUERY_ACCEPT_CAPS)
    return gst_pad_query_default(pad, parent, query);
  gst_query_set_accept_caps_result(query, TRUE);
  return TRUE;
}

static GstBusSyncReply on_message(GstBus *bus, GstMessage *message, gpointer data) {
  if (GST_MESSAGE_TYPE(message) & (GST_MESSAGE_ERROR | GST_MESSAGE_WARNING) && GST_MESSAGE_TYPE(message) > 0)
    die("%s", gst_structure_to_string(gst_message_get_structure(message)));
  gst_message_unref(message);
  return GST_BUS_DROP;
}

static void stream_start(Stream *s, const char *description, const char *sink_caps) {
  GError *error = NULL;
  GstElement *parsed = gst_parse_launch(description, &error);
  g_autoptr(GstPad) in = NULL;
  g_autoptr(GstPad) out = NULL;

  if (error)
    die("%s: %s", description, error->message);
  if (!GST_IS_PIPELINE(s->pipeline = parsed))
    gst_bin_add(GST_BIN(s->pipeline = gst_pipeline_new(NULL)), parsed);
  gst_bus_set_sync_handler(GST_ELEMENT_BUS(s->pipeline), on_message, NULL, NULL);
  s->src = gst_pad_new(NULL, GST_PAD_SRC);
  s->sink = gst_pad_new_from_template(gst_pad_template_new("sink", GST_PAD_SINK, GST_PAD_ALWAYS, gst_caps_from_string(sink_caps)), NULL);
  s->sink->element_private = s;
  gst_pad_set_chain_function(s->sink, take);
  gst_pad_set_chain_list_function(s->sink, take_list);
  gst_pad_set_event_function(s->sink, take_event);
  gst_pad_set_query_function(s->sink, answer);
  gst_pad_set_active(s->src, TRUE);
  gst_pad_set_active(s->sink, TRUE);
  out = gst_bin_find_unlinked_pad(GST_BIN(s->pipeline), GST_PAD_SRC);
  gst_pad_link_full(out, s->sink, GST_PAD_LINK_CHECK_NOTHING);
  if (input && (in = gst_bin_find_unlinked_pad(GST_BIN(s->pipeline), GST_PAD_SINK)))
    gst_pad_link_full(s->src, in, GST_PAD_LINK_CHECK_NOTHING);
  gst_element_set_state(s->pipeline, GST_STATE_PLAYING);
}

static void stream_announce(Stream *s) {
  GstSegment segment;

  gst_segment_init(&segment, GST_BUFFER_PTS_IS_VALID(recording->pdata[0]) ? GST_FORMAT_TIME : GST_FORMAT_BYTES);
  gst_pad_push_event(s->src, gst_event_new_stream_start("bench"));
  gst_pad_push_event(s->src, gst_event_new_caps(input_caps));
  gst_pad_push_event(s->src, gst_event_new_segment(&segment));
}

static void stream_stop(Stream *s) {
  gst_element_set_state(s->pipeline, GST_STATE_NULL);
  gst_clear_object(&s->pipeline);
  gst_clear_object(&s->src);
  gst_clear_object(&s->sink);
}

/* Gives the buffers of a pass, which continue the stream and are the element's own. */
static GPtrArray *prepare(Stream *s, int pass) {
  gboolean is_rtp = gst_structure_has_name(gst_caps_get_structure(input_caps, 0), "application/x-rtp");
  GPtrArray *buffers = g_ptr_array_sized_new(recording->len);
  GstBufferList *list = NULL;

  for (guint i = 0; i < recording->len; i++) {
    GstBuffer *buffer = recording->pdata[i];

    if (is_rtp) {
      guint8 header[8];

      gst_buffer_extract(buffer, 0, header, sizeof header);
      GST_WRITE_UINT16_BE(header + 2, s->sequence);
      GST_WRITE_UINT32_BE(header + 4, GST_READ_UINT32_BE(header + 4) + (pass ? pictures * 3000 : 0));
      gst_buffer_fill(buffer, 0, header, sizeof header);
      s->sequence++;
    }
    if (paced) /* the streams share the bytes */
      buffer = gst_buffer_copy(buffer);
    else /* so that freeing it is not counted */
      gst_buffer_ref(buffer);
    if (GST_BUFFER_PTS_IS_VALID(buffer))
      GST_BUFFER_PTS(buffer) += (paced ? pass : pass > 0) * pictures * PICTURE_TIME;
    if (!lists) {
      g_ptr_array_add(buffers, buffer);
      continue;
    }
    if (!list)
      g_ptr_array_add(buffers, list = gst_buffer_list_new());
    gst_buffer_list_add(list, buffer);
    if (GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_MARKER))
      list = NULL;
  }
  return buffers;
}

static void push(Stream *s, gpointer item) {
  GstFlowReturn flow = lists ? gst_pad_push_list(s->src, item) : gst_pad_push(s->src, item);

  if (flow != GST_FLOW_OK)
    die("the flow is %s", gst_flow_get_name(flow));
}

/* Gives the CPU time of the whole process for one pass. */
static GstClockTime play(Stream *s, int pass) {
  g_autoptr(GPtrArray) buffers = prepare(s, pass);
  GstClockTime start = now(CLOCK_PROCESS_CPUTIME_ID);

  for (guint i = 0; i < buffers->len; i++)
    push(s, buffers->pdata[i]);
  return now(CLOCK_PROCESS_CPUTIME_ID) - start;
}

/* Plays one stream to its end, as fast as it goes. */
static GstClockTime run(Stream *s) {
  GstClockTime start = now(CLOCK_PROCESS_CPUTIME_ID), cpu = 0;

  if (input) {
    play(s, 0);
    for (int pass = 1; !once && !output && pass <= passes; pass++)
      cpu += play(s, pass);
    gst_pad_push_event(s->src, gst_event_new_eos());
  }
  while (!g_atomic_int_get(&s->ended))
    g_usleep(1000);
  return once ? now(CLOCK_PROCESS_CPUTIME_ID) - start : cpu;
}

/* Plays each pass into a new pipeline, after one that has loaded the plugin. Gives the time from caps to
 * the end of the stream, and prints that of making, starting and destroying the pipeline. */
static GstClockTime run_cold(Stream *s, const char *description, const char *sink_caps) {
  GstClockTime cpu = 0, life = 0;

  play(s, 0);
  gst_pad_push_event(s->src, gst_event_new_eos());
  stream_stop(s);
  for (int pass = 1; pass <= passes; pass++) {
    g_autoptr(GPtrArray) buffers = prepare(s, 0);
    GstClockTime made = now(CLOCK_PROCESS_CPUTIME_ID), started;

    stream_start(s, description, sink_caps);
    started = now(CLOCK_PROCESS_CPUTIME_ID);
    stream_announce(s);
    for (guint i = 0; i < buffers->len; i++)
      push(s, buffers->pdata[i]);
    gst_pad_push_event(s->src, gst_event_new_eos());
    cpu += now(CLOCK_PROCESS_CPUTIME_ID) - started;
    stream_stop(s);
    life += now(CLOCK_PROCESS_CPUTIME_ID) - made;
  }
  printf("\"setUp\": %" G_GUINT64_FORMAT ", ", life - cpu);
  return cpu;
}

static gpointer play_paced(gpointer data) {
  Stream *s = data;
  GstClockTime due = s->phase, *delay = s->delays;

  for (int pass = 1; pass <= passes; pass++) {
    g_autoptr(GPtrArray) buffers = prepare(s, pass);

    for (guint i = 0; i < buffers->len; i++, due += PICTURE_TIME) {
      struct timespec until;
      GstClockTime start;

      GST_TIME_TO_TIMESPEC(due, until);
      while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL))
        ;
      start = now(CLOCK_MONOTONIC);
      push(s, buffers->pdata[i]);
      *delay++ = now(CLOCK_MONOTONIC) - start;
    }
  }
  return NULL;
}

/* Plays every stream in real time, evenly out of phase, and prints the time of each push. */
static GstClockTime run_paced(Stream *streams) {
  guint count = passes * recording->len;
  GstClockTime *delays = g_new0(GstClockTime, stream_count * count);
  GstClockTime cpu = now(CLOCK_PROCESS_CPUTIME_ID), start = now(CLOCK_MONOTONIC) + 2 * PICTURE_TIME;

  for (int i = 0; i < stream_count; i++) {
    streams[i].phase = start + i * PICTURE_TIME / stream_count;
    streams[i].delays = delays + i * count;
    streams[i].thread = g_thread_new("stream", play_paced, &streams[i]);
  }
  for (int i = 0; i < stream_count; i++)
    g_thread_join(streams[i].thread);
  g_usleep(G_USEC_PER_SEC / 4); /* for what is still in a socket or a jitter buffer */
  cpu = now(CLOCK_PROCESS_CPUTIME_ID) - cpu;
  printf("\"delays\": [");
  for (guint i = 0; i < stream_count * count; i++)
    printf("%s%" G_GUINT64_FORMAT, i ? "," : "", delays[i]);
  printf("], ");
  return cpu;
}

static GstClockTime run_live(void) {
  fflush(stdout); /* which says that the pipelines are playing */
  while (getchar() != EOF)
    ;
  return now(CLOCK_PROCESS_CPUTIME_ID);
}

int main(int argc, char **argv) {
  GOptionContext *context = g_option_context_new("PIPELINE OUTPUT-CAPS");
  GstClockTime cpu, startup;
  long resident, outputs = 0;
  Stream *streams;

  g_option_context_add_main_entries(context, options, NULL);
  if (!g_option_context_parse(context, &argc, &argv, NULL) || argc != 3)
    die("%s", g_option_context_get_help(context, TRUE, NULL));
  gst_init(NULL, NULL);
  floors_register(frame_size);
  if (input)
    recording = recording_load(input, &input_caps);
  if (output)
    captured = g_ptr_array_new();

  streams = g_new0(Stream, stream_count);
  resident = status("VmRSS:");
  startup = now(CLOCK_MONOTONIC);
  for (int i = 0; i < stream_count; i++) {
    GString *description = g_string_new(argv[1]);

    g_string_replace(description, "{stream}", g_strdup_printf("%d", i + 1), 0);
    stream_start(&streams[i], description->str, argv[2]);
    if (input)
      stream_announce(&streams[i]);
  }
  startup = now(CLOCK_MONOTONIC) - startup;

  printf("{");
  cpu = listens ? run_live() : paced ? run_paced(streams) : cold ? run_cold(streams, argv[1], argv[2]) : run(streams);
  resident = status("VmHWM:") - resident;
  for (int i = 0; i < stream_count; i++)
    outputs += g_atomic_int_get(&streams[i].outputs);
  if (output)
    recording_save(output, gst_pad_get_current_caps(streams->sink), captured);
  printf("\"cpu\": %" G_GUINT64_FORMAT ", \"startup\": %" G_GUINT64_FORMAT ", \"outputs\": %ld, \"residentKiB\": %ld}\n",
         cpu, startup, outputs, resident);
  return 0;
}

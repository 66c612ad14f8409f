/* A C application that obeys commands, one a line, and answers each with a line. */

#include <gst/base/gsttypefindhelper.h>
#include <gst/gst.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

static GstElement *pipeline;
static volatile sig_atomic_t interruptions;

static const char *build(const char *description) {
  GError *error = NULL;

  pipeline = gst_parse_launch(description, &error);
  return error ? error->message : "ok";
}

/* Plays the pipeline to its end, and keeps its threads. */
static const char *play(const char *unused) {
  GstBus *bus = gst_element_get_bus(pipeline);
  GstMessage *message;
  GError *error;

  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  message = gst_bus_timed_pop_filtered(bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS)
    return "ok";
  gst_message_parse_error(message, &error, NULL);
  return error->message;
}

static const char *destroy(const char *unused) {
  gst_element_set_state(pipeline, GST_STATE_NULL);
  gst_clear_object(&pipeline);
  return "ok";
}

static const char *type(const char *path) {
  g_autoptr(GMappedFile) file = g_mapped_file_new(path, FALSE, NULL);
  GstCaps *caps = gst_type_find_helper_for_data(NULL, (guint8 *)g_mapped_file_get_contents(file),
                                                g_mapped_file_get_length(file), NULL);

  return caps ? gst_structure_get_name(gst_caps_get_structure(caps, 0)) : "none";
}

/* The child obeys the commands from here on. */
static const char *fork_child(const char *unused) {
  int status;

  if (fork() == 0) {
    alarm(60);
    return "ok";
  }
  wait(&status);
  _exit(status != 0);
}

static const char *limit_files(const char *count) {
  struct rlimit limit;

  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = atoi(count);
  return setrlimit(RLIMIT_NOFILE, &limit) == 0 ? "ok" : "refused";
}

static const char *ignore_broken_pipes(const char *unused) {
  signal(SIGPIPE, SIG_IGN);
  return "ok";
}

static void use_stack(int number) {
  volatile char room[12 << 10];

  for (gsize i = 0; i < sizeof room; i++)
    room[i] = 0x55;
  interruptions++;
}

/* Interrupts whichever thread is busy, with a handler that has no SA_ONSTACK. */
static const char *interrupt(const char *unused) {
  struct itimerval often = {.it_interval.tv_usec = 500, .it_value.tv_usec = 500};

  signal(SIGVTALRM, use_stack);
  setitimer(ITIMER_VIRTUAL, &often, NULL);
  return "ok";
}

static const char *interrupted(const char *unused) { return interruptions > 0 ? "ok" : "never"; }

static const struct {
  const char *name;
  const char *(*obey)(const char *argument);
} commands[] = {
    {"build", build}, {"play", play}, {"destroy", destroy}, {"type", type}, {"fork", fork_child},
    {"limit-files", limit_files}, {"ignore-broken-pipes", ignore_broken_pipes},
    {"interrupt", interrupt}, {"interrupted", interrupted},
};

int main(void) {
  char *line = NULL;
  size_t size;

  gst_init(NULL, NULL);
  while (getline(&line, &size, stdin) > 0) {
    g_auto(GStrv) words = g_strsplit(g_strchomp(line), " ", 2);

    for (gsize i = 0; i < G_N_ELEMENTS(commands); i++)
      if (g_str_equal(words[0], commands[i].name))
        puts(commands[i].obey(words[1]));
    fflush(stdout);
  }
  return 0;
}

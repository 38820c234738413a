/* What all objects share, and the display modes. */
#include "fake.h"
#include <time.h>

static int hex_digit(char c) { return c <= '9' ? c - '0' : c - 'A' + 10; }

/* is_id compares an interface's id with its text, whose bytes are in the same order. */
bool is_id(Id id, const char *text) {
  for (int i = 0; i < 16; i++) {
    text += *text == '-';
    if (id.bytes[i] != (hex_digit(text[0]) << 4 | hex_digit(text[1])))
      return false;
    text += 2;
  }
  return true;
}

Result no_interface(void *self, Id id, void **out) {
  *out = NULL;
  return NO_INTERFACE;
}

Result not_implemented(void *self) { return NOT_IMPLEMENTED; }

/* not_counted is AddRef and Release of an object that is never freed. */
uint32_t not_counted(void *self) { return 1; }

Result give_string(const char *text, char **out) {
  *out = strdup(text);
  return OK;
}

int64_t now_ns(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1000000000LL + t.tv_nsec;
}

int64_t frames_to_time(const Mode *mode, int64_t frames, int64_t scale) {
  return (__int128)frames * mode->rate_den * scale / mode->rate_num;
}

static Result mode_name(Mode *mode, char **out) { return give_string(mode->name, out); }
static uint32_t mode_code(Mode *mode) { return CODE(mode->code); }
static long mode_width(Mode *mode) { return mode->width; }
static long mode_height(Mode *mode) { return mode->height; }
static uint32_t mode_field_order(Mode *mode) { return CODE(mode->field_order); }
static uint32_t mode_flags(Mode *mode) { return mode->height < 720 ? 2 : 4; } /* Rec. 601 or Rec. 709 */

static Result mode_rate(Mode *mode, int64_t *duration, int64_t *scale) {
  *duration = mode->rate_den;
  *scale = mode->rate_num;
  return OK;
}

static void *const mode_table[] = {
  no_interface, not_counted, not_counted,
  mode_name, mode_code, mode_width, mode_height, mode_rate, mode_field_order, mode_flags,
};

static const Mode modes[] = {
  {mode_table, "ntsc", "486i29.97", "lowr", 720, 486, 30000, 1001},
  {mode_table, "pal ", "576i25", "uppr", 720, 576, 25000, 1000},
  {mode_table, "ntsp", "486p59.94", "prog", 720, 486, 60000, 1001},
  {mode_table, "palp", "576p50", "prog", 720, 576, 50000, 1000},
  {mode_table, "hp50", "720p50", "prog", 1280, 720, 50000, 1000},
  {mode_table, "hp59", "720p59.94", "prog", 1280, 720, 60000, 1001},
  {mode_table, "hp60", "720p60", "prog", 1280, 720, 60000, 1000},
  {mode_table, "Hi50", "1080i25", "uppr", 1920, 1080, 25000, 1000},
  {mode_table, "Hi59", "1080i29.97", "uppr", 1920, 1080, 30000, 1001},
  {mode_table, "Hi60", "1080i30", "uppr", 1920, 1080, 30000, 1000},
  {mode_table, "23ps", "1080p23.98", "prog", 1920, 1080, 24000, 1001},
  {mode_table, "24ps", "1080p24", "prog", 1920, 1080, 24000, 1000},
  {mode_table, "Hp25", "1080p25", "prog", 1920, 1080, 25000, 1000},
  {mode_table, "Hp29", "1080p29.97", "prog", 1920, 1080, 30000, 1001},
  {mode_table, "Hp30", "1080p30", "prog", 1920, 1080, 30000, 1000},
  {mode_table, "Hp50", "1080p50", "prog", 1920, 1080, 50000, 1000},
  {mode_table, "Hp59", "1080p59.94", "prog", 1920, 1080, 60000, 1001},
  {mode_table, "Hp60", "1080p60", "prog", 1920, 1080, 60000, 1000},
};

const Mode *mode_by_code(uint32_t code) {
  for (int i = 0; i < COUNT(modes); i++)
    if (CODE(modes[i].code) == code)
      return &modes[i];
  return NULL;
}

const Mode *mode_by_name(const char *name) {
  for (int i = 0; i < COUNT(modes); i++)
    if (strcmp(modes[i].name, name) == 0)
      return &modes[i];
  return NULL;
}

typedef struct {
  Table table;
  int references, next;
} ModeList;

static uint32_t list_add_ref(ModeList *list) { return ++list->references; }

static uint32_t list_release(ModeList *list) {
  int left = --list->references;
  if (left == 0)
    free(list);
  return left;
}

static Result list_next(ModeList *list, const Mode **out) {
  *out = list->next < COUNT(modes) ? &modes[list->next++] : NULL;
  return *out ? OK : NOTHING;
}

void *new_mode_list(void) {
  static void *const table[] = {no_interface, list_add_ref, list_release, list_next};
  ModeList *list = malloc(sizeof *list);
  *list = (ModeList){table, 1, 0};
  return list;
}

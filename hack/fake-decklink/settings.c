/* The settings, from the lines of FAKE_DECKLINK, and the log of the program's calls. */
#include "fake.h"
#include <stdarg.h>

static const char known_keys[] =
    " feed loop speed fill log cards generations model serial id busy detection refuse video_inputs audio_inputs"
    " max_channels lead_in relock depth notices stream_time drop drop_audio audio_from max_held memory blanking"
    " packets ring denied_starts"
    " vitc vit2 rpv1 rp12 rplt rphr seri feed_timecodes drop_frame_flag ";

static bool is_known(const char *line) {
  char key[40];
  line += strspn(line, "0123456789.");
  snprintf(key, sizeof key, " %.*s ", (int)strcspn(line, "="), line);
  return strchr(line, '=') && strstr(known_keys, key);
}

/* settings_parse returns the lines as strings in a row, with an empty one last, or null if one is wrong. */
char *settings_parse(const char *text) {
  char *lines = calloc(strlen(text) + 2, 1);
  for (char *line = lines; *text; text += strspn(text, "\n")) {
    size_t length = strcspn(text, "\n");
    memcpy(line, text, length);
    if (length > 0 && !is_known(line)) {
      fprintf(stderr, "fake-decklink: unknown setting \"%s\"; use KEY=VALUE with one of:%s\n", line, known_keys);
      free(lines);
      return NULL;
    }
    line += length + (length > 0);
    text += length;
  }
  return lines;
}

static const char *last_value(const char *lines, const char *key, const char *value) {
  size_t length = strlen(key);
  for (; *lines; lines += strlen(lines) + 1)
    if (strncmp(lines, key, length) == 0 && lines[length] == '=')
      value = lines + length + 1;
  return value;
}

/* A card's own setting, such as 1.serial, wins over the one for all cards. */
const char *setting(const Card *card, const char *key, const char *fallback) {
  char own[40];
  snprintf(own, sizeof own, "%d.%s", card->number, key);
  return last_value(card->settings, own, last_value(card->settings, key, fallback));
}

int64_t setting_number(const Card *card, const char *key, int64_t fallback) {
  const char *value = setting(card, key, NULL);
  return value ? strtoll(value, NULL, 0) : fallback;
}

bool setting_is(const Card *card, const char *key, const char *value) {
  return strcmp(setting(card, key, ""), value) == 0;
}

static const char *next_item(const char *list) {
  list += strcspn(list, ",");
  return *list ? list + 1 : list;
}

/* setting_has looks for an item in a list such as "status,attributes". */
bool setting_has(const Card *card, const char *key, const char *fallback, const char *item) {
  for (const char *list = setting(card, key, fallback); *list; list = next_item(list))
    if (strcspn(list, ",") == strlen(item) && strncmp(list, item, strlen(item)) == 0)
      return true;
  return false;
}

/* setting_covers looks for a number in a list such as "7,10-39". */
bool setting_covers(const Card *card, const char *key, int64_t number) {
  for (const char *list = setting(card, key, ""); *list; list = next_item(list)) {
    char *end;
    int64_t first = strtoll(list, &end, 10);
    int64_t last = *end == '-' ? strtoll(end + 1, NULL, 10) : first;
    if (first <= number && number <= last)
      return true;
  }
  return false;
}

void log_call(const Card *card, const char *format, ...) {
  const char *path = setting(card, "log", NULL);
  FILE *file = path ? fopen(path, "ae") : NULL;
  if (!file)
    return;
  va_list arguments;
  va_start(arguments, format);
  fprintf(file, "%d ", card->number);
  vfprintf(file, format, arguments);
  fputc('\n', file);
  va_end(arguments);
  fclose(file);
}

const char *code_text(uint32_t code, char text[5]) {
  snprintf(text, 5, "%c%c%c%c", code >> 24, code >> 16 & 255, code >> 8 & 255, code & 255);
  return text;
}

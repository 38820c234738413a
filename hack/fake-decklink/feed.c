/* Reads a feed, whose format is in docs/sources.md. */
#include "fake.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAGIC_SIZE = 8, PICTURE_HEADER = 12, MAX_PICTURE = MAX_ROW * 1080, MAX_AUDIO = 256 << 20, MAX_JUMP = 1 << 20 };

static bool fail(Feed *feed, const char *why) {
  fprintf(stderr, "fake-decklink: the feed %s\n", why);
  feed->ended = true;
  return false;
}

static size_t read_some(Feed *feed, void *to, size_t size) {
  size_t done = 0;
  while (done < size) {
    ssize_t n = read(feed->fd, (char *)to + done, size - done);
    if (n > 0)
      done += n;
    else if (n == 0 || errno != EINTR)
      break;
  }
  return done;
}

static bool read_all(Feed *feed, void *to, size_t size) {
  return read_some(feed, to, size) == size || fail(feed, "is cut short");
}

static uint64_t big_endian(const uint8_t *bytes, int size) {
  uint64_t value = 0;
  for (int i = 0; i < size; i++)
    value = value << 8 | bytes[i];
  return value;
}

/* feed_open waits for a FIFO's writer. Without a path, the feed has ended. */
void feed_open(Feed *feed, const char *path, bool loop) {
  feed->ended = !path;
  feed->fd = path ? open(path, O_RDONLY | O_CLOEXEC) : -1;
  if (!path)
    return;
  struct stat info;
  char magic[MAGIC_SIZE];
  if (feed->fd < 0 || fstat(feed->fd, &info) != 0) {
    fprintf(stderr, "fake-decklink: %s: %s\n", path, strerror(errno));
    feed->ended = true;
    return;
  }
  feed->regular = S_ISREG(info.st_mode);
  feed->loop = loop && feed->regular;
  feed->picture = malloc(MAX_PICTURE);
  if (read_all(feed, magic, MAGIC_SIZE) && memcmp(magic, "SDIFEED1", MAGIC_SIZE) != 0)
    fail(feed, "does not begin with SDIFEED1");
}

void feed_close(Feed *feed) {
  if (feed->fd >= 0)
    close(feed->fd);
  free(feed->picture);
  free(feed->audio);
}

/* json_value copies the text or the number of a key of a flat JSON object. */
static const char *json_value(const char *json, const char *quoted_key, char value[32]) {
  const char *at = strstr(json, quoted_key);
  at = at ? at + strlen(quoted_key) : "";
  at += strspn(at, " \t\r\n:\"");
  snprintf(value, 32, "%.*s", (int)strcspn(at, "\",} \t\r\n"), at);
  return value;
}

static bool read_format(Feed *feed, size_t size) {
  char json[4096] = "", value[32];
  if (size >= sizeof json)
    return fail(feed, "has a FRMT that is too long");
  if (!read_all(feed, json, size))
    return false;
  feed->mode = mode_by_name(json_value(json, "\"mode\"", value));
  json_value(json, "\"pixels\"", value);
  feed->pixels = strcmp(value, "uyvy") == 0 ? CODE("2vuy") : strcmp(value, "r210") == 0 ? CODE("r210") : CODE("v210");
  feed->channels = atoi(json_value(json, "\"audio_channels\"", value));
  feed->audio_values = 0;
  feed->counting = false;
  int rate = atoi(json_value(json, "\"audio_rate\"", value));
  if (feed->channels < 0 || feed->channels > 16 || (feed->channels > 0 && rate != 0 && rate != AUDIO_RATE))
    return fail(feed, "has audio that a card cannot take; use up to 16 channels at 48 kHz");
  return feed->mode || fail(feed, "has a mode that a card does not have");
}

static bool read_line(Feed *feed, size_t size) {
  uint8_t number[2];
  if (feed->line_count == MAX_LINES || size != 2u + row_bytes(CODE("v210"), feed->mode->width))
    return fail(feed, "has too many blanking lines, or one of the wrong size");
  Line *line = &feed->lines[feed->line_count++];
  if (!read_all(feed, number, 2))
    return false;
  line->number = big_endian(number, 2);
  return read_all(feed, line->data, size - 2);
}

static bool read_audio(Feed *feed, size_t size) {
  size_t needed = 4 * feed->audio_values + size;
  if (needed > MAX_AUDIO || size % 4 != 0)
    return fail(feed, "has audio of the wrong size");
  if (needed > feed->audio_room) {
    feed->audio_room = 2 * needed;
    feed->audio = realloc(feed->audio, feed->audio_room);
  }
  int32_t *end = feed->audio + feed->audio_values;
  feed->audio_values += size / 4;
  return read_all(feed, end, size);
}

static size_t picture_size(const Feed *feed) {
  return (size_t)row_bytes(feed->pixels, feed->mode->width) * feed->mode->height;
}

static bool read_picture(Feed *feed, size_t size) {
  uint8_t header[PICTURE_HEADER];
  if (size != PICTURE_HEADER + picture_size(feed))
    return fail(feed, "has a picture of the wrong size");
  if (!read_all(feed, header, PICTURE_HEADER))
    return false;
  uint64_t counter = big_endian(header, 8), jump = counter - feed->counter - 1;
  feed->missing = feed->counting && jump < MAX_JUMP ? jump : 0;
  feed->counter = counter;
  feed->counting = true;
  feed->no_signal = header[11] & 1;
  if (feed->regular)
    feed->picture_at = lseek(feed->fd, picture_size(feed), SEEK_CUR) - picture_size(feed);
  feed->ready = feed->regular || read_all(feed, feed->picture, picture_size(feed));
  return feed->ready;
}

static bool skip_record(Feed *feed, size_t size) {
  for (; size > MAX_PICTURE; size -= MAX_PICTURE)
    if (!read_all(feed, feed->picture, MAX_PICTURE))
      return false;
  return read_all(feed, feed->picture, size);
}

static bool read_record(Feed *feed, uint32_t type, size_t size) {
  if (type == CODE("FRMT"))
    return read_format(feed, size);
  if (type != CODE("VANC") && type != CODE("AUDI") && type != CODE("VIDE"))
    return skip_record(feed, size);
  if (!feed->mode)
    return fail(feed, "does not begin with FRMT");
  if (type == CODE("VANC"))
    return read_line(feed, size);
  return type == CODE("AUDI") ? read_audio(feed, size) : read_picture(feed, size);
}

/* feed_advance reads up to the next picture, unless one is ready or the feed has ended. */
void feed_advance(Feed *feed) {
  if (feed->ready)
    return;
  feed->line_count = 0;
  feed->audio_values = 0;
  for (bool rewound = false; !feed->ready && !feed->ended;) {
    uint8_t header[8];
    size_t got = read_some(feed, header, sizeof header);
    if (got == sizeof header) {
      read_record(feed, big_endian(header, 4), big_endian(header + 4, 4));
    } else if (got > 0) {
      fail(feed, "is cut short");
    } else if (feed->loop && !rewound) {
      rewound = true;
      lseek(feed->fd, MAGIC_SIZE, SEEK_SET);
    } else {
      feed->ended = true;
    }
  }
}

/* feed_picture writes the picture that is ready, in the given pixel format. */
void feed_picture(Feed *feed, uint8_t *to, uint32_t pixels) {
  ssize_t size = picture_size(feed);
  bool same = pixels == feed->pixels;
  if (feed->regular && pread(feed->fd, same ? to : feed->picture, size, feed->picture_at) != size)
    fail(feed, "is cut short");
  if (same && !feed->regular)
    memcpy(to, feed->picture, size);
  int width = feed->mode->width;
  for (int row = 0; !same && row < feed->mode->height; row++)
    convert_row(to + row * row_bytes(pixels, width), pixels, feed->picture + row * row_bytes(feed->pixels, width),
                width);
}

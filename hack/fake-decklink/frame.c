/* What a callback hands to the program: a frame with its memory and blanking lines, and a packet of audio. */
#include "fake.h"

#define NO_INPUT (1u << 31)
enum { WRITE_ACCESS = 2 };

static long frame_width(Frame *frame) { return frame->mode->width; }
static long frame_height(Frame *frame) { return frame->mode->height; }
static long frame_row_bytes(Frame *frame) { return row_bytes(frame->pixels, frame->mode->width); }
static uint32_t frame_pixels(Frame *frame) { return frame->pixels; }
static uint32_t frame_flags(Frame *frame) { return frame->flags; }
static size_t frame_size(Frame *frame) { return frame_row_bytes(frame) * frame_height(frame); }

uint32_t frame_add_ref(Frame *frame) { return ++frame->references; }

static void give_back(void *allocator, void *allocated) {
  if (allocator) {
    METHOD(allocator, 4, void *)(allocator, allocated);
    RELEASE(allocator);
  } else if (allocated) {
    RELEASE(allocated);
  }
}

/* give_back_ring must not run at the same time as new_frame. */
void give_back_ring(Card *card) {
  for (int i = 0; i < MAX_RING; i++)
    give_back(card->ring[i].allocator, card->ring[i].allocated);
  memset(card->ring, 0, sizeof card->ring);
}

uint32_t frame_release(Frame *frame) {
  int left = --frame->references;
  if (left > 0)
    return left;
  give_back(frame->allocator, frame->allocated);
  Card *card = frame->card;
  pthread_mutex_lock(&card->lock);
  frame->next_spare = card->spare_frames;
  card->spare_frames = frame;
  card->held_frames--;
  pthread_mutex_unlock(&card->lock);
  return 0;
}

static Result frame_bytes(Frame *frame, void **out) {
  *out = frame->bytes;
  return OK;
}

static Result frame_blanking(Frame *frame, void **out) {
  *out = NULL;
  if (!setting_number(frame->card, "blanking", 1))
    return NOTHING;
  frame_add_ref(frame);
  *out = &frame->blanking;
  return OK;
}

static Result frame_stream_time(Frame *frame, int64_t *time, int64_t *duration, int64_t scale) {
  *time = frames_to_time(frame->mode, frame->tick, scale);
  *duration = frames_to_time(frame->mode, 1, scale);
  return OK;
}

static Result frame_hardware_time(Frame *frame, int64_t scale, int64_t *time, int64_t *duration) {
  *time = (__int128)frame->hardware_ns * scale / 1000000000;
  *duration = frames_to_time(frame->mode, 1, scale);
  return OK;
}

static Result frame_b_query(Frame *frame, Id id, void **out) {
  if (!is_id(id, "CCB4B64A-5C86-4E02-B778-885D352709FE"))
    return query_packets(frame, id, out);
  frame_add_ref(frame);
  *out = &frame->buffer;
  return OK;
}

/* The two null slots are the base interface's destructor. */
static void *const frame_a_table[] = {
  query_packets, frame_add_ref, frame_release, frame_width, frame_height, frame_row_bytes, frame_pixels, frame_flags,
  frame_bytes, frame_timecode, frame_blanking, NULL, NULL, frame_stream_time, frame_hardware_time,
};
static void *const frame_b_table[] = {
  frame_b_query, frame_add_ref, frame_release, frame_width, frame_height, frame_row_bytes, frame_pixels, frame_flags,
  frame_timecode, frame_blanking, NULL, NULL, frame_stream_time, frame_hardware_time,
};

static uint32_t buffer_add_ref(Table *self) { return frame_add_ref(OWNER(self, Frame, buffer)); }
static uint32_t buffer_release(Table *self) { return frame_release(OWNER(self, Frame, buffer)); }
static Result buffer_bytes(Table *self, void **out) { return frame_bytes(OWNER(self, Frame, buffer), out); }
static Result buffer_access(Table *self, uint32_t access) { return OK; }

static void *const buffer_table[] = {
  no_interface, buffer_add_ref, buffer_release, buffer_bytes, buffer_access, buffer_access,
};

static uint32_t blanking_add_ref(Table *self) { return frame_add_ref(OWNER(self, Frame, blanking)); }
static uint32_t blanking_release(Table *self) { return frame_release(OWNER(self, Frame, blanking)); }
static uint32_t blanking_pixels(Table *self) { return OWNER(self, Frame, blanking)->pixels; }
static uint32_t blanking_mode(Table *self) { return CODE(OWNER(self, Frame, blanking)->mode->code); }

static bool is_blanking(const Mode *mode, uint32_t line) {
  if (strcmp(mode->field_order, "prog") == 0)
    return line >= 1 && line <= (mode->height == 720 ? 25u : 41u);
  if (mode->height == 486)
    return (line >= 4 && line <= 20) || (line >= 264 && line <= 282);
  if (mode->height == 576)
    return (line >= 1 && line <= 22) || (line >= 311 && line <= 335);
  return (line >= 1 && line <= 20) || (line >= 561 && line <= 583);
}

static uint8_t black_v210[MAX_ROW], black_2vuy[MAX_ROW];

__attribute__((constructor)) static void make_black_lines(void) {
  fill_black(black_v210, MAX_ROW, CODE("v210"));
  fill_black(black_2vuy, MAX_ROW, CODE("2vuy"));
}

static Result blanking_line(Table *self, uint32_t number, void **out) {
  Frame *frame = OWNER(self, Frame, blanking);
  *out = NULL;
  if (frame->pixels == CODE("r210"))
    return BAD_ARGUMENT;
  if (is_blanking(frame->mode, number))
    *out = frame->pixels == CODE("v210") ? black_v210 : black_2vuy;
  for (int i = 0; i < frame->line_count; i++)
    if ((uint32_t)frame->lines[i].number == number)
      *out = frame->lines[i].data;
  return *out ? OK : BAD_ARGUMENT;
}

static void *const blanking_table[] = {
  no_interface, blanking_add_ref, blanking_release, blanking_line, blanking_pixels, blanking_mode,
};

/* take_from_provider asks generation B's provider for an allocator (once for each mode), then for a buffer. */
static bool take_from_provider(Frame *frame, void *provider) {
  Card *card = frame->card;
  if (!card->pool) {
    Result result = METHOD(provider, 3, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t, void **)(
        provider, frame_size(frame), frame_width(frame), frame_height(frame), frame_row_bytes(frame), frame->pixels,
        &card->pool);
    if (result != OK)
      card->pool = NULL;
  }
  void *buffer = NULL;
  if (!card->pool || METHOD(card->pool, 3, void **)(card->pool, &buffer) != OK || !buffer)
    return false;
  frame->allocated = buffer;
  METHOD(buffer, 4, uint32_t)(buffer, WRITE_ACCESS);
  Result result = METHOD(buffer, 3, uint8_t **)(buffer, &frame->bytes);
  METHOD(buffer, 5, uint32_t)(buffer, WRITE_ACCESS);
  return result == OK;
}

static bool take_from_allocator(Frame *frame, void *allocator) {
  if (METHOD(allocator, 3, uint32_t, uint8_t **)(allocator, frame_size(frame), &frame->bytes) != OK || !frame->bytes)
    return false;
  ADD_REF(allocator);
  frame->allocator = allocator;
  frame->allocated = frame->bytes;
  return true;
}

static bool take_memory(Frame *frame, const Capture *capture) {
  const Card *card = frame->card;
  bool asks = !setting_is(card, "memory", "own");
  if (asks && capture->provider && !take_from_provider(frame, capture->provider))
    return false;
  if (asks && !capture->generation_b && capture->allocator && !take_from_allocator(frame, capture->allocator))
    return false;
  if (frame->bytes && !setting_is(card, "memory", "other"))
    return true;
  if (!frame->own_bytes)
    frame->own_bytes = aligned_alloc(64, MAX_ROW * 1080);
  frame->bytes = frame->own_bytes;
  return true;
}

/* take_from_ring follows the setting "ring": the card keeps its first buffers and fills them in turn. */
static bool take_from_ring(Frame *frame, const Capture *capture) {
  Card *card = frame->card;
  int64_t size = setting_number(card, "ring", 0);
  if (size <= 0)
    return take_memory(frame, capture);
  card->ring_next = (card->ring_next + 1) % (size < MAX_RING ? size : MAX_RING);
  Memory *memory = &card->ring[card->ring_next];
  if (memory->allocated) {
    frame->bytes = memory->bytes;
    return true;
  }
  if (!take_memory(frame, capture))
    return false;
  *memory = (Memory){frame->bytes, frame->allocator, frame->allocated};
  frame->allocator = NULL;
  frame->allocated = NULL;
  return true;
}

/* new_frame returns null if the picture must be dropped: the program holds too many, or has no memory for it. */
Frame *new_frame(Card *card, const Capture *capture, int64_t tick) {
  if (card->held_frames > setting_number(card, "max_held", 8))
    return NULL;
  pthread_mutex_lock(&card->lock);
  Frame *frame = card->spare_frames ? card->spare_frames : calloc(1, sizeof *frame);
  card->spare_frames = frame->next_spare;
  card->held_frames++;
  pthread_mutex_unlock(&card->lock);

  uint8_t *own_bytes = frame->own_bytes;
  memset(frame, 0, offsetof(Frame, lines));
  frame->own_bytes = own_bytes;
  frame->table = capture->generation_b ? frame_b_table : frame_a_table;
  frame->buffer = buffer_table;
  frame->blanking = blanking_table;
  frame->references = 1;
  frame->card = card;
  frame->mode = capture->mode;
  frame->pixels = capture->pixels;
  frame->tick = tick;
  frame->hardware_ns = now_ns();
  if (take_from_ring(frame, capture))
    return frame;
  frame_release(frame);
  return NULL;
}

/* must_fill follows the setting "fill", which spares a benchmark the work that a card does by DMA. */
static bool must_fill(Frame *frame, bool from_feed) {
  Card *card = frame->card;
  if (!setting_is(card, "fill", "once"))
    return !setting_is(card, "fill", "never");
  if (!from_feed)
    return false;
  for (size_t i = 0; i < FILLED_SLOTS; i++) {
    const void **slot = &card->filled[((uintptr_t)frame->bytes / 4096 + i) % FILLED_SLOTS];
    if (*slot == frame->bytes)
      return false;
    if (!*slot) {
      *slot = frame->bytes;
      break;
    }
  }
  return true;
}

/* fill_frame gives a frame the feed's picture, lines and timecodes. Without a feed it is black, with no input. */
void fill_frame(Frame *frame, Feed *feed, int64_t position) {
  bool fills = must_fill(frame, feed);
  if (fills && feed)
    feed_picture(feed, frame->bytes, frame->pixels);
  else if (fills)
    fill_black(frame->bytes, frame_size(frame), frame->pixels);
  if (!feed || feed->no_signal) {
    frame->flags = NO_INPUT;
    return;
  }
  frame->line_count = frame->pixels == CODE("r210") ? 0 : feed->line_count;
  for (int i = 0; i < frame->line_count; i++) {
    frame->lines[i].number = feed->lines[i].number;
    if (frame->pixels == CODE("v210"))
      memcpy(frame->lines[i].data, feed->lines[i].data, frame_row_bytes(frame));
    else
      convert_row(frame->lines[i].data, frame->pixels, feed->lines[i].data, frame->mode->width);
  }
  read_timecodes(frame, feed, position);
}

typedef struct {
  Table table;
  atomic_int references;
  const Mode *mode;
  int64_t tick, samples;
  int32_t data[];
} Audio;

static uint32_t audio_add_ref(Audio *audio) { return ++audio->references; }
static long audio_samples(Audio *audio) { return audio->samples; }

static uint32_t audio_release(Audio *audio) {
  int left = --audio->references;
  if (left == 0)
    free(audio);
  return left;
}

static Result audio_bytes(Audio *audio, void **out) {
  *out = audio->data;
  return OK;
}

static Result audio_time(Audio *audio, int64_t *time, int64_t scale) {
  *time = frames_to_time(audio->mode, audio->tick, scale);
  return OK;
}

/* new_audio makes a packet from interleaved values. The channels that they lack are silent. */
void *new_audio(const Capture *capture, const int32_t *values, int channels, int samples, int64_t tick) {
  static void *const table[] = {no_interface, audio_add_ref, audio_release, audio_samples, audio_bytes, audio_time};
  Audio *audio = calloc(1, sizeof *audio + (size_t)samples * capture->channels * capture->sample_bits / 8);
  *audio = (Audio){table, 1, capture->mode, tick, samples};
  int kept = channels < capture->channels ? channels : capture->channels;
  for (int i = 0; i < samples; i++) {
    for (int channel = 0; channel < kept; channel++) {
      int32_t value = values[i * channels + channel];
      if (capture->sample_bits == 32)
        audio->data[i * capture->channels + channel] = value;
      else
        ((int16_t *)audio->data)[i * capture->channels + channel] = value >> 16;
    }
  }
  return audio;
}

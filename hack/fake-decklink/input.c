/* A card's input interface, in generation A (SDK 11.6 to 14.2) and generation B (14.3 to 15.3). */
#include "fake.h"

enum { DETECT_FORMAT = 1, COMMIT = 5, DECOMMIT = 6 };

static bool is_b(Table *self) { return *self == input_b_table; }
static Card *card_of(Table *self) { return is_b(self) ? OWNER(self, Card, input_b) : OWNER(self, Card, input_a); }
static uint32_t add_ref(Table *self) { return ++card_of(self)->references; }
static uint32_t release(Table *self) { return --card_of(self)->references; }

static Card *lock(Table *self) {
  Card *card = card_of(self);
  pthread_mutex_lock(&card->lock);
  return card;
}

static Result unlock(Card *card, Result result) {
  pthread_cond_broadcast(&card->changed);
  pthread_mutex_unlock(&card->lock);
  return result;
}

/* await_callback waits for a callback to return, unless the caller is that callback. */
static void await_callback(Card *card) {
  while (card->delivering && !pthread_equal(card->thread, pthread_self()))
    pthread_cond_wait(&card->changed, &card->lock);
}

/* replace keeps a reference to one of the program's objects, in place of another. */
static void replace(Table *self, void **place, void *object) {
  if (object)
    ADD_REF(object);
  Card *card = lock(self);
  await_callback(card);
  void *old = *place;
  *place = object;
  unlock(card, OK);
  if (old)
    RELEASE(old);
}

static bool has_pixels(uint32_t pixels) {
  return pixels == CODE("v210") || pixels == CODE("2vuy") || pixels == CODE("r210");
}

static Result supports(Table *self, uint32_t connector, uint32_t mode, uint32_t pixels, uint32_t conversion,
                       uint32_t flags, uint32_t *actual, bool *supported) {
  *supported = mode_by_code(mode) && has_pixels(pixels);
  if (actual)
    *actual = mode;
  return OK;
}

static Result get_mode(Table *self, uint32_t code, const Mode **out) {
  *out = mode_by_code(code);
  return *out ? OK : BAD_ARGUMENT;
}

static Result mode_list(Table *self, void **out) {
  *out = new_mode_list();
  return OK;
}

/* continue_time sets stream time for a mode that is enabled during a pause. */
static void continue_time(Card *card, const Mode *mode) {
  int64_t elapsed = frames_to_time(card->capture.mode, card->tick, mode->rate_num);
  bool goes_on = setting_is(card, "stream_time", "continue");
  card->tick = goes_on ? (elapsed + mode->rate_den - 1) / mode->rate_den : 0;
}

static Result enable_with_provider(Table *self, uint32_t code, uint32_t pixels, uint32_t flags, void *provider) {
  const Mode *mode = mode_by_code(code);
  Card *card = card_of(self);
  if (provider && setting_has(card, "refuse", "", "allocator"))
    return NOT_IMPLEMENTED;
  if (!mode || !has_pixels(pixels) || (flags & DETECT_FORMAT && !setting_number(card, "detection", 1)))
    return BAD_ARGUMENT;
  lock(self);
  if (setting_number(card, "busy", 0) || (card->running && !card->paused))
    return unlock(card, DENIED);
  await_callback(card);
  if (card->running && card->capture.mode)
    continue_time(card, mode);
  void *uncommitted = card->capture.mode ? NULL : card->capture.allocator;
  card->capture.mode = mode;
  card->capture.pixels = pixels;
  card->capture.detect = flags & DETECT_FORMAT;
  card->capture.generation_b = is_b(self);
  unlock(card, OK);
  replace(self, &card->pool, NULL);
  give_back_ring(card);
  replace(self, &card->capture.provider, provider);
  if (uncommitted)
    METHOD(uncommitted, COMMIT)(uncommitted);
  char text[5];
  log_call(card, "enable video %s %s detect=%d generation=%c", mode->name, code_text(pixels, text),
           flags & DETECT_FORMAT, is_b(self) ? 'B' : 'A');
  return OK;
}

static Result enable_video(Table *self, uint32_t code, uint32_t pixels, uint32_t flags) {
  return enable_with_provider(self, code, pixels, flags, NULL);
}

static Result disable_video(Table *self) {
  Card *card = lock(self);
  void *committed = card->capture.mode ? card->capture.allocator : NULL;
  card->capture.mode = NULL;
  card->running = false;
  unlock(card, OK);
  replace(self, &card->pool, NULL);
  give_back_ring(card);
  replace(self, &card->capture.provider, NULL);
  if (committed)
    METHOD(committed, DECOMMIT)(committed);
  log_call(card, "disable video held=%d", card->held_frames);
  return OK;
}

static Result set_allocator(Table *self, void *allocator) {
  Card *card = card_of(self);
  if (setting_has(card, "refuse", "", "allocator"))
    return NOT_IMPLEMENTED;
  replace(self, &card->capture.allocator, allocator);
  return OK;
}

static Result set_callback(Table *self, void *callback) {
  replace(self, &card_of(self)->capture.callback, callback);
  return OK;
}

static Result enable_audio(Table *self, uint32_t rate, uint32_t bits, uint32_t channels) {
  Card *card = lock(self);
  if (setting_number(card, "busy", 0))
    return unlock(card, DENIED);
  bool has_channels = channels == 2 || channels == 8 || channels == 16;
  if (rate != AUDIO_RATE || (bits != 16 && bits != 32) || !has_channels ||
      channels > setting_number(card, "max_channels", 16))
    return unlock(card, BAD_ARGUMENT);
  card->capture.channels = channels;
  card->capture.sample_bits = bits;
  log_call(card, "enable audio channels=%u bits=%u", channels, bits);
  return unlock(card, OK);
}

static Result disable_audio(Table *self) {
  Card *card = lock(self);
  card->capture.channels = 0;
  return unlock(card, OK);
}

static Result start_streams(Table *self) {
  Card *card = lock(self);
  if (!card->capture.mode || (card->running && !card->paused))
    return unlock(card, DENIED);
  if (card->denied_starts < setting_number(card, "denied_starts", 0)) {
    card->denied_starts++;
    log_call(card, "denied");
    return unlock(card, DENIED);
  }
  if (!card->running) {
    card->starts++;
    card->tick = 0;
  }
  card->running = true;
  card->paused = false;
  start_thread(card);
  log_call(card, "start");
  return unlock(card, OK);
}

static Result stop_streams(Table *self) {
  Card *card = lock(self);
  card->running = false;
  await_callback(card);
  card->running = false; /* the callback may have started the streams again */
  log_call(card, "stop");
  return unlock(card, OK);
}

static Result pause_streams(Table *self) {
  Card *card = lock(self);
  card->paused = true;
  return unlock(card, OK);
}

static Result flush_streams(Table *self) { return OK; }

static Result hardware_clock(Table *self, int64_t scale, int64_t *time, int64_t *in_frame, int64_t *per_frame) {
  Card *card = lock(self);
  int64_t duration = card->capture.mode ? frames_to_time(card->capture.mode, 1, scale) : 0;
  *time = (__int128)now_ns() * scale / 1000000000;
  if (in_frame)
    *in_frame = duration ? *time % duration : 0;
  if (per_frame)
    *per_frame = duration;
  pthread_mutex_unlock(&card->lock);
  return OK;
}

void *const input_a_table[] = {
  no_interface, add_ref, release, supports, get_mode, mode_list, not_implemented,
  [7] = enable_video, disable_video, not_implemented, set_allocator,
  [11] = enable_audio, disable_audio, not_implemented,
  [14] = start_streams, stop_streams, pause_streams, flush_streams, set_callback, hardware_clock,
};

void *const input_b_table[] = {
  no_interface, add_ref, release, supports, get_mode, mode_list, not_implemented,
  [7] = enable_video, enable_with_provider, disable_video, not_implemented,
  [11] = enable_audio, disable_audio, not_implemented,
  [14] = start_streams, stop_streams, pause_streams, flush_streams, set_callback, hardware_clock,
};

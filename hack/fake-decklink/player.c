/* The card's thread, which plays the feed and makes the callbacks.
 * The feed stands still while the card is stopped, is locking, or is in another mode, so tests see all of it. */
#include "fake.h"
#include <time.h>

enum { MODE_CHANGED = 1, COLOR_SPACE_CHANGED = 4 };
enum { YCBCR = 1, RGB = 2, TEN_BITS = 16, EIGHT_BITS = 32 };

typedef struct {
  Card *card;
  Capture capture; /* a copy, for one tick */
  int64_t tick, starts, due_ns;
  int64_t ticks_played; /* since the start */
  int64_t position; /* in the feed, with its dropped pictures */
  int64_t silent_frames;
  const Mode *locked; /* the signal that the card has noticed */
  int lock_frames, notices; /* still to come */
} Player;

/* share is the number of samples in a frame, by the cadence of its rate. */
static int share(const Mode *mode, int64_t frame) {
  int64_t twice_before = frames_to_time(mode, frame, 2 * AUDIO_RATE);
  int64_t twice_after = frames_to_time(mode, frame + 1, 2 * AUDIO_RATE);
  return (twice_after + 1) / 2 - (twice_before + 1) / 2;
}

static void *make_audio(Player *p, const int32_t *values, int channels, int samples) {
  if (p->capture.channels == 0 || samples == 0 || p->ticks_played < setting_number(p->card, "audio_from", 0))
    return NULL;
  return new_audio(&p->capture, values, channels, samples, p->tick);
}

static void deliver(Player *p, Frame *frame, void *audio) {
  void *callback = p->capture.callback;
  if (callback && (frame || audio))
    METHOD(callback, 4, void *, void *)(callback, frame, audio);
  if (frame)
    frame_release(frame);
  if (audio)
    RELEASE(audio);
}

static void play_no_input(Player *p) {
  Frame *frame = new_frame(p->card, &p->capture, p->tick);
  if (frame)
    fill_frame(frame, NULL, 0);
  deliver(p, frame, make_audio(p, NULL, 0, share(p->capture.mode, p->silent_frames++)));
}

/* take_audio takes a tick's audio from the feed. Pictures that the feed skips get the next picture's surplus audio. */
static void *take_audio(Player *p, Feed *feed) {
  int samples = share(feed->mode, p->position);
  if (feed->channels == 0)
    return make_audio(p, NULL, 0, samples);
  int available = feed->audio_values / feed->channels;
  if (feed->missing == 0)
    samples = available;
  else if (available < samples * 3 / 2)
    return NULL;
  void *audio = NULL;
  if (!setting_covers(p->card, "drop_audio", p->position))
    audio = make_audio(p, feed->audio, feed->channels, samples);
  size_t taken = (size_t)samples * feed->channels;
  feed->audio_values -= taken;
  if (feed->audio_values > 0)
    memmove(feed->audio, feed->audio + taken, 4 * feed->audio_values);
  return audio;
}

static void play_feed(Player *p, Feed *feed) {
  void *audio = take_audio(p, feed);
  Frame *frame = NULL;
  if (feed->missing == 0 && !setting_covers(p->card, "drop", p->position)) {
    frame = new_frame(p->card, &p->capture, p->tick);
    if (!frame)
      log_call(p->card, "overrun %lld", (long long)p->position);
  }
  if (frame)
    fill_frame(frame, feed, p->position);
  if (feed->missing > 0)
    feed->missing--;
  else
    feed->ready = false;
  p->position++;
  deliver(p, frame, audio);
}

static uint32_t detected_flags(const Card *card, const Feed *feed) {
  int depth = setting_number(card, "depth", feed->pixels == CODE("2vuy") ? 8 : 10);
  return (feed->pixels == CODE("r210") ? RGB : YCBCR) | (depth == 8 ? EIGHT_BITS : depth == 10 ? TEN_BITS : 0);
}

static bool can_capture(const Capture *capture, const Feed *feed) {
  return capture->mode == feed->mode && (capture->pixels == CODE("r210")) == (feed->pixels == CODE("r210"));
}

/* lock_on begins to notice a signal. A card reports it only if it differs from the enabled mode. */
static void lock_on(Player *p, const Feed *feed) {
  bool is_eight_bits = detected_flags(p->card, feed) & EIGHT_BITS;
  bool differs = !can_capture(&p->capture, feed) || is_eight_bits != (p->capture.pixels == CODE("2vuy"));
  if (p->locked)
    p->lock_frames = setting_number(p->card, "relock", 2);
  p->locked = feed->mode;
  p->notices = p->capture.detect && differs ? setting_number(p->card, "notices", 1) : 0;
}

static void notify(Player *p, const Feed *feed) {
  void *callback = p->capture.callback;
  uint32_t events = p->capture.mode == feed->mode ? COLOR_SPACE_CHANGED : MODE_CHANGED;
  p->notices--;
  log_call(p->card, "notice %s", feed->mode->name);
  if (callback)
    METHOD(callback, 3, uint32_t, const Mode *, uint32_t)(callback, events, feed->mode, detected_flags(p->card, feed));
}

/* step makes one callback. It returns false if that took no time. */
static bool step(Player *p) {
  Feed *feed = &p->card->feed;
  if (feed->ready && feed->mode != p->locked)
    lock_on(p, feed);
  if (feed->ready && p->lock_frames == 0 && p->notices > 0) {
    notify(p, feed);
    p->lock_frames = p->notices > 0;
    return false;
  }
  if (feed->ready && p->lock_frames == 0 && can_capture(&p->capture, feed))
    play_feed(p, feed);
  else
    play_no_input(p);
  if (p->lock_frames > 0)
    p->lock_frames--;
  p->ticks_played++;
  return true;
}

static void restart(Player *p) {
  p->starts = p->card->starts;
  p->due_ns = now_ns();
  p->ticks_played = 0;
  p->locked = NULL;
  p->lock_frames = setting_number(p->card, "lead_in", 13);
}

/* await_tick waits, with the lock held, until a frame is due. It returns false if the card is retired. */
static bool await_tick(Player *p) {
  Card *card = p->card;
  while (!card->retired) {
    if (!card->running || card->paused || !card->capture.mode) {
      pthread_cond_wait(&card->changed, &card->lock);
      continue;
    }
    if (p->starts != card->starts)
      restart(p);
    if (now_ns() >= p->due_ns)
      return true;
    struct timespec due = {p->due_ns / 1000000000, p->due_ns % 1000000000};
    pthread_cond_clockwait(&card->changed, &card->lock, CLOCK_MONOTONIC, &due);
  }
  return false;
}

/* schedule sets the time of the next frame. After a delay it sends no burst, which a card could not do either. */
static void schedule(Player *p, double speed) {
  int64_t period = frames_to_time(p->capture.mode, 1, 1000000000) / speed;
  int64_t earliest = now_ns() - period;
  p->due_ns = (p->due_ns > earliest ? p->due_ns : earliest) + period;
}

static void *play(void *argument) {
  Card *card = argument;
  Feed *feed = &card->feed;
  Player p = {.card = card};
  double speed = atof(setting(card, "speed", "1"));
  feed_open(feed, setting(card, "feed", NULL), setting_number(card, "loop", 0));
  for (bool ended = false;;) {
    feed_advance(feed);
    if (feed->ended && !ended)
      log_call(card, "end of feed");
    ended = feed->ended;

    pthread_mutex_lock(&card->lock);
    card->signal_known = true;
    card->signal = feed->ready && !feed->no_signal ? feed->mode : NULL;
    pthread_cond_broadcast(&card->changed);
    bool goes_on = await_tick(&p);
    card->delivering = goes_on;
    p.capture = card->capture;
    p.tick = card->tick;
    pthread_mutex_unlock(&card->lock);
    if (!goes_on)
      break;

    bool took_time = step(&p);
    if (took_time)
      schedule(&p, speed > 0 ? speed : 1);
    pthread_mutex_lock(&card->lock);
    card->tick += took_time;
    card->delivering = false;
    pthread_cond_broadcast(&card->changed);
    pthread_mutex_unlock(&card->lock);
  }
  feed_close(feed);
  return NULL;
}

/* start_thread needs the card's lock. */
void start_thread(Card *card) {
  if (card->has_thread)
    return;
  card->has_thread = pthread_create(&card->thread, NULL, play, card) == 0;
  if (card->has_thread)
    pthread_detach(card->thread);
}

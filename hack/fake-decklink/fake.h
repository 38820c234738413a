/* A stand-in for Blackmagic's libDeckLinkAPI.so that plays a feed. See docs/fake-decklink.md.
 *
 * An object's first word points to a table of functions, and each function takes the object first.
 * Slots 0 to 2 of every table are QueryInterface, AddRef and Release. */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef uint32_t Result;
#define OK 0u
#define NOTHING 1u
#define NOT_IMPLEMENTED 0x80000001u
#define BAD_ARGUMENT 0x80000003u
#define NO_INTERFACE 0x80000004u
#define FAILED 0x80000008u
#define DENIED 0x80000009u

#define CODE(s) ((uint32_t)(s)[0] << 24 | (uint32_t)(s)[1] << 16 | (uint32_t)(s)[2] << 8 | (uint32_t)(s)[3])
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define OWNER(pointer, type, member) ((type *)((char *)(pointer) - offsetof(type, member)))
/* METHOD is a slot of one of the program's objects, which takes the listed types after the object. */
#define METHOD(object, slot, ...) ((Result(*)(void *, ##__VA_ARGS__))(*(void ***)(object))[slot])
#define ADD_REF(object) METHOD(object, 1)(object)
#define RELEASE(object) METHOD(object, 2)(object)

enum { MAX_CARDS = 8, MAX_LINES = 96, MAX_ROW = 1920 * 4, MAX_VALUES = 32, FILLED_SLOTS = 4096, AUDIO_RATE = 48000 };
enum { MAX_RING = 64 };
enum { VITC, VITC_FIELD2, ATC_VITC1, ATC_VITC2, ATC_LTC, ATC_HIGH_RATE, SERIAL, TIMECODE_KINDS };

typedef struct { uint8_t bytes[16]; } Id; /* passed by value */
typedef void *const *Table;
typedef struct Card Card;

typedef struct {
  Table table;
  const char *code, *name, *field_order;
  int width, height, rate_num, rate_den;
} Mode;

typedef struct {
  int number;
  uint8_t data[MAX_ROW];
} Line;

/* Feed holds the feed's next picture, with the lines and the audio that precede it. */
typedef struct {
  int fd;
  bool regular, loop, ended, ready;
  const Mode *mode;
  uint32_t pixels;
  int channels;

  bool no_signal, counting;
  uint64_t counter;
  int64_t missing; /* pictures that the counter skipped before this one */
  off_t picture_at; /* in a regular file */
  uint8_t *picture; /* from a FIFO, or on its way to another pixel format */
  Line lines[MAX_LINES];
  int line_count;
  int32_t *audio;
  size_t audio_values, audio_room;
} Feed;

typedef struct {
  Table table;
  struct Frame *frame;
  bool present;
  uint32_t bcd, flags, user_bits;
} Timecode;

/* Capture is what the program has asked of a card. */
typedef struct {
  const Mode *mode; /* null while video is disabled */
  uint32_t pixels;
  bool detect, generation_b;
  int channels, sample_bits; /* 0 while audio is disabled */
  void *callback, *allocator, *provider;
} Capture;

typedef struct Frame {
  Table table, buffer, blanking, packets;
  atomic_int references;
  Card *card;
  struct Frame *next_spare;
  const Mode *mode;
  uint32_t pixels, flags;
  int64_t tick, hardware_ns;
  uint8_t *bytes, *own_bytes;
  void *allocator, *allocated; /* the program's allocator A and its pointer, or null and its buffer B */
  Timecode timecodes[TIMECODE_KINDS];
  int line_count;
  Line lines[MAX_LINES];
} Frame;

typedef struct {
  uint32_t code;
  union { int64_t integer; double real; };
} Value;

/* Memory is a buffer of the program's that the card keeps and fills again. The fields are as in Frame. */
typedef struct {
  uint8_t *bytes;
  void *allocator, *allocated;
} Memory;

struct Card {
  Table table, input_a, input_b, attributes, status, configuration;
  int number;
  const char *settings;
  atomic_int references, configuration_references, held_frames;

  pthread_mutex_t lock; /* guards what follows; never held during a call into the program */
  pthread_cond_t changed;
  Capture capture;
  void *pool; /* the allocator that the provider gave for this mode */
  Memory ring[MAX_RING];
  int ring_next, denied_starts;
  bool has_thread, running, paused, delivering, retired;
  pthread_t thread;
  int64_t tick; /* stream time, in frames */
  int64_t starts; /* from a stop, not from a pause */
  bool signal_known;
  const Mode *signal; /* null if there is none */
  Value values[MAX_VALUES];
  int value_count;
  Frame *spare_frames;

  Feed feed; /* this and what follows belong to the card's thread */
  const void *filled[FILLED_SLOTS];
};

/* settings.c */
const char *setting(const Card *card, const char *key, const char *fallback);
int64_t setting_number(const Card *card, const char *key, int64_t fallback);
bool setting_is(const Card *card, const char *key, const char *value);
bool setting_has(const Card *card, const char *key, const char *fallback, const char *item);
bool setting_covers(const Card *card, const char *key, int64_t number);
char *settings_parse(const char *text);
void log_call(const Card *card, const char *format, ...) __attribute__((format(printf, 2, 3)));
const char *code_text(uint32_t code, char text[5]);

/* objects.c */
bool is_id(Id id, const char *text);
Result no_interface(void *self, Id id, void **out);
Result not_implemented(void *self);
uint32_t not_counted(void *self);
Result give_string(const char *text, char **out);
const Mode *mode_by_code(uint32_t code);
const Mode *mode_by_name(const char *name);
void *new_mode_list(void);
int64_t now_ns(void);
int64_t frames_to_time(const Mode *mode, int64_t frames, int64_t scale);

/* pixels.c */
int row_bytes(uint32_t pixels, int width);
int v210_sample(const uint8_t *row, int index);
void convert_row(uint8_t *to, uint32_t to_pixels, const uint8_t *from, int width);
void fill_black(uint8_t *bytes, size_t size, uint32_t pixels);

/* feed.c */
void feed_open(Feed *feed, const char *path, bool loop);
void feed_advance(Feed *feed);
void feed_picture(Feed *feed, uint8_t *to, uint32_t pixels);
void feed_close(Feed *feed);

/* timecode.c */
void read_timecodes(Frame *frame, const Feed *feed, int64_t position);
Result frame_timecode(Frame *frame, uint32_t format, void **out);

/* frame.c */
Frame *new_frame(Card *card, const Capture *capture, int64_t tick);
void fill_frame(Frame *frame, Feed *feed, int64_t position);
uint32_t frame_add_ref(Frame *frame);
uint32_t frame_release(Frame *frame);
void *new_audio(const Capture *capture, const int32_t *values, int channels, int samples, int64_t tick);
void give_back_ring(Card *card);

/* packets.c */
Result query_packets(Frame *frame, Id id, void **out);

/* player.c */
void start_thread(Card *card);

/* input.c */
extern void *const input_a_table[], *const input_b_table[];

/* properties.c */
extern void *const attributes_table[], *const status_table[], *const configuration_table[];

/* A frame's timecodes: read from the feed's VITC lines and ATC packets, or counted from a setting. */
#include "fake.h"

enum { DROP_FRAME = 1, FIELD_MARK = 2, COLOR_FRAME = 4 };

static const char *const formats[TIMECODE_KINDS] = {"vitc", "vit2", "rpv1", "rp12", "rplt", "rphr", "seri"};

static int rate_base(const Mode *mode) { return (mode->rate_num + mode->rate_den - 1) / mode->rate_den; }
static uint32_t to_bcd(int n) { return n / 10 << 4 | n % 10; }
static uint8_t from_bcd(uint32_t bcd) { return (bcd >> 4 & 15) * 10 + (bcd & 15); }

/* set_word takes the 64 bits of SMPTE ST 12-1. Binary group 1 becomes the lowest nibble of the user bits. */
static void set_word(Timecode *timecode, uint64_t word, const Mode *mode) {
  uint32_t time = 0, user_bits = 0;
  for (int i = 0; i < 8; i++) {
    time |= (word >> 8 * i & 15) << 4 * i;
    user_bits |= (word >> (8 * i + 4) & 15) << 4 * i;
  }
  int mark_bit = rate_base(mode) % 25 == 0 ? 59 : 27;
  timecode->present = true;
  timecode->bcd = time & 0x3f7f7f3f;
  timecode->user_bits = user_bits;
  timecode->flags = (word >> 10 & 1) * DROP_FRAME | (word >> 11 & 1) * COLOR_FRAME;
  timecode->flags |= (word >> mark_bit & 1) * FIELD_MARK;
}

static bool is_high(const uint8_t *row, int pixel) { return v210_sample(row, 2 * pixel + 1) > 400; }

/* slice_vitc reads nine groups of two sync bits and eight data bits, each bit 7.5 pixels long. */
static bool slice_vitc(const uint8_t *row, uint64_t *word) {
  int start = 0;
  while (start < 44 && !is_high(row, start))
    start++;
  uint8_t crc = 0;
  *word = 0;
  for (int bit = 0; bit < 90; bit++) {
    uint64_t value = is_high(row, start + (15 * bit + 7) / 2);
    int group = bit / 10, place = bit % 10;
    if (place < 2 && value != (place == 0))
      return false;
    if (place >= 2 && group < 8)
      *word |= value << (8 * group + place - 2);
    crc ^= value << bit % 8;
  }
  return crc == 0;
}

/* read_atc reads the ST 12-2 packets among those that begin at a line's sample first, and are step samples apart. */
static void read_atc(Frame *frame, const uint8_t *row, int first, int step) {
  enum { HEADER = 6, WORDS = 16 };
  int end = 2 * frame->mode->width - (HEADER + WORDS) * step;
#define WORD(n) v210_sample(row, at + (n) * step)
  for (int at = first; at < end && WORD(0) == 0 && WORD(1) == 1023; at += (HEADER + (WORD(5) & 255) + 1) * step) {
    int sdid = WORD(4) & 255, type = 0;
    if ((WORD(3) & 255) != 0x60 || (sdid != 0x60 && sdid != 0x61) || (WORD(5) & 255) != WORDS)
      continue;
    uint64_t word = 0;
    for (int i = 0; i < WORDS; i++) {
      word |= (uint64_t)(WORD(HEADER + i) >> 4 & 15) << 4 * i;
      type |= i < 8 ? (WORD(HEADER + i) >> 3 & 1) << i : 0;
    }
    static const int kinds[] = {ATC_LTC, ATC_VITC1, ATC_VITC2};
    if (sdid == 0x60 && type < COUNT(kinds))
      set_word(&frame->timecodes[kinds[type]], word, frame->mode);
  }
#undef WORD
}

static void read_line(Frame *frame, const Line *line) {
  if (frame->mode->height >= 720) {
    read_atc(frame, line->data, 0, 2);
    read_atc(frame, line->data, 1, 2);
    return;
  }
  read_atc(frame, line->data, 0, 1);
  Timecode *vitc = &frame->timecodes[line->number < 263 ? VITC : VITC_FIELD2];
  uint64_t word;
  if (!vitc->present && slice_vitc(line->data, &word))
    set_word(vitc, word, frame->mode);
}

/* count_from takes a setting such as 01:00:00;00/1234abcd, and adds position frames. */
static void count_from(Timecode *timecode, const char *start, int64_t position, int base, bool counts_pairs) {
  int hour, minute, second, frame;
  char separator;
  unsigned user_bits = 0;
  timecode->present = sscanf(start, "%d:%d:%d%c%d/%x", &hour, &minute, &second, &separator, &frame, &user_bits) >= 5;
  if (!timecode->present)
    return;
  int64_t skipped = separator == ';' ? base / 15 : 0, minutes = 60 * hour + minute;
  int64_t n = (60 * minutes + second) * base + frame - skipped * (minutes - minutes / 10) + position;
  int64_t ten_minutes = 600 * base - 9 * skipped, rest = n % ten_minutes;
  n += 9 * skipped * (n / ten_minutes) + (rest > skipped ? skipped * ((rest - skipped) / (60 * base - skipped)) : 0);
  int64_t seconds = n / base;
  timecode->bcd = to_bcd(seconds / 3600 % 24) << 24 | to_bcd(seconds / 60 % 60) << 16 | to_bcd(seconds % 60) << 8;
  timecode->bcd |= to_bcd(counts_pairs ? n % base / 2 : n % base);
  timecode->flags = (skipped ? DROP_FRAME : 0) | (counts_pairs && n % 2 ? FIELD_MARK : 0);
  timecode->user_bits = user_bits;
}

/* read_timecodes sets the timecodes of the feed's frame at a position. */
void read_timecodes(Frame *frame, const Feed *feed, int64_t position) {
  const Card *card = frame->card;
  int line_count = setting_number(card, "feed_timecodes", 1) ? feed->line_count : 0;
  for (int i = 0; i < line_count; i++)
    read_line(frame, &feed->lines[i]);
  int base = rate_base(frame->mode);
  bool has_flag = setting_number(card, "drop_frame_flag", 1);
  for (int kind = 0; kind < TIMECODE_KINDS; kind++) {
    Timecode *timecode = &frame->timecodes[kind];
    const char *start = setting(card, formats[kind], NULL);
    if (start)
      count_from(timecode, start, position, base, base > 30 && kind != ATC_HIGH_RATE);
    if (start && base <= 30 && (kind == VITC_FIELD2 || kind == ATC_VITC2))
      timecode->flags |= FIELD_MARK;
    if (!has_flag)
      timecode->flags &= ~DROP_FRAME;
    if (kind <= VITC_FIELD2 && frame->mode->height >= 720)
      timecode->present = false;
  }
}

static uint32_t timecode_add_ref(Timecode *timecode) { return frame_add_ref(timecode->frame); }
static uint32_t timecode_release(Timecode *timecode) { return frame_release(timecode->frame); }
static uint32_t timecode_bcd(Timecode *timecode) { return timecode->bcd; }
static uint32_t timecode_flags(Timecode *timecode) { return timecode->flags; }

static Result timecode_parts(Timecode *timecode, uint8_t *hour, uint8_t *minute, uint8_t *second, uint8_t *frame) {
  *hour = from_bcd(timecode->bcd >> 24);
  *minute = from_bcd(timecode->bcd >> 16);
  *second = from_bcd(timecode->bcd >> 8);
  *frame = from_bcd(timecode->bcd);
  return OK;
}

static Result timecode_text(Timecode *timecode, char **out) {
  char text[16];
  uint32_t bcd = timecode->bcd;
  char separator = timecode->flags & DROP_FRAME ? ';' : ':';
  snprintf(text, sizeof text, "%02x:%02x:%02x%c%02x", bcd >> 24, bcd >> 16 & 255, bcd >> 8 & 255, separator, bcd & 255);
  return give_string(text, out);
}

static Result timecode_user_bits(Timecode *timecode, uint32_t *out) {
  *out = timecode->user_bits;
  return OK;
}

static bool answers(int kind, uint32_t format) {
  return format == CODE(formats[kind]) || (format == CODE("rp18") && kind >= ATC_VITC1 && kind <= ATC_HIGH_RATE);
}

Result frame_timecode(Frame *frame, uint32_t format, void **out) {
  static void *const table[] = {
    no_interface, timecode_add_ref, timecode_release,
    timecode_bcd, timecode_parts, timecode_text, timecode_flags, timecode_user_bits,
  };
  *out = NULL;
  for (int kind = 0; kind < TIMECODE_KINDS; kind++) {
    Timecode *timecode = &frame->timecodes[kind];
    if (!timecode->present || !answers(kind, format))
      continue;
    timecode->table = table;
    timecode->frame = frame;
    frame_add_ref(frame);
    *out = timecode;
    return OK;
  }
  return NOTHING;
}

/* A card's attributes, status and configuration. */
#include "fake.h"
#include <time.h>

/* Each connector's bit is its place in its list. */
static const char *const video_inputs[] = {"sdi", "hdmi", "optical-sdi", "component", "composite", "svideo", NULL};
static const char *const audio_inputs[] = {"embedded", "aes", "analog", "analog-xlr", "analog-rca", NULL};

static int64_t connectors(const Card *card, uint32_t code) {
  bool is_video = code == CODE("vicn");
  const char *key = is_video ? "video_inputs" : "audio_inputs";
  const char *usual = is_video ? "sdi,hdmi,component,composite,svideo" : "embedded,aes,analog";
  const char *const *names = is_video ? video_inputs : audio_inputs;
  int64_t mask = 0;
  for (int bit = 0; names[bit]; bit++)
    mask |= setting_has(card, key, usual, names[bit]) << bit;
  return mask;
}

static bool is_connector(uint32_t code) { return code == CODE("vicn") || code == CODE("aicn"); }

static uint32_t attributes_add_ref(Table *self) { return ++OWNER(self, Card, attributes)->references; }
static uint32_t attributes_release(Table *self) { return --OWNER(self, Card, attributes)->references; }

static Result attribute_flag(Table *self, uint32_t code, bool *out) {
  if (code == CODE("infd"))
    *out = setting_number(OWNER(self, Card, attributes), "detection", 1);
  else if (code == CODE("vioY") || code == CODE("hltc") || code == CODE("hspt"))
    *out = code == CODE("vioY");
  else
    return BAD_ARGUMENT;
  return OK;
}

static Result attribute_integer(Table *self, uint32_t code, int64_t *out) {
  Card *card = OWNER(self, Card, attributes);
  if (is_connector(code))
    *out = connectors(card, code);
  else if (code == CODE("mach"))
    *out = setting_number(card, "max_channels", 16);
  else if (code == CODE("iach"))
    *out = 2;
  else if (code == CODE("dupx"))
    *out = CODE("dxha");
  else if (code == CODE("peid") && !setting_is(card, "id", "none"))
    *out = setting_number(card, "id", 1000 + card->number);
  else
    return BAD_ARGUMENT;
  return OK;
}

void *const attributes_table[] = {
  no_interface, attributes_add_ref, attributes_release,
  attribute_flag, attribute_integer, not_implemented, not_implemented,
};

static uint32_t status_add_ref(Table *self) { return ++OWNER(self, Card, status)->references; }
static uint32_t status_release(Table *self) { return --OWNER(self, Card, status)->references; }

/* signal_mode waits a moment for the feed's first picture, which a FIFO may never bring. */
static const Mode *signal_mode(Card *card) {
  int64_t limit_ns = now_ns() + 500000000;
  struct timespec limit = {limit_ns / 1000000000, limit_ns % 1000000000};
  pthread_mutex_lock(&card->lock);
  start_thread(card);
  while (!card->signal_known && now_ns() < limit_ns)
    pthread_cond_clockwait(&card->changed, &card->lock, CLOCK_MONOTONIC, &limit);
  const Mode *mode = card->signal;
  pthread_mutex_unlock(&card->lock);
  return mode;
}

static Result status_flag(Table *self, uint32_t code, bool *out) {
  if (code != CODE("visl"))
    return BAD_ARGUMENT;
  *out = signal_mode(OWNER(self, Card, status));
  return OK;
}

static Result status_integer(Table *self, uint32_t code, int64_t *out) {
  Card *card = OWNER(self, Card, status);
  if (code == CODE("busy")) {
    pthread_mutex_lock(&card->lock);
    *out = setting_number(card, "busy", 0) || card->capture.mode;
    pthread_mutex_unlock(&card->lock);
    return OK;
  }
  if (code != CODE("dvim"))
    return BAD_ARGUMENT;
  const Mode *mode = setting_number(card, "detection", 1) ? signal_mode(card) : NULL;
  *out = CODE(mode ? mode->code : "iunk");
  return OK;
}

void *const status_table[] = {
  no_interface, status_add_ref, status_release, status_flag, status_integer, not_implemented, not_implemented,
};

static uint32_t configuration_add_ref(Table *self) {
  Card *card = OWNER(self, Card, configuration);
  card->references++;
  return ++card->configuration_references;
}

/* The configuration reverts when its last reference is released. */
static uint32_t configuration_release(Table *self) {
  Card *card = OWNER(self, Card, configuration);
  pthread_mutex_lock(&card->lock);
  int left = --card->configuration_references;
  if (left == 0 && card->value_count > 0) {
    card->value_count = 0;
    log_call(card, "revert configuration");
  }
  pthread_mutex_unlock(&card->lock);
  card->references--;
  return left;
}

static int find_value(const Card *card, uint32_t code) {
  int i = 0;
  while (i < card->value_count && card->values[i].code != code)
    i++;
  return i;
}

static Result store(Card *card, Value value) {
  pthread_mutex_lock(&card->lock);
  int i = find_value(card, value.code);
  if (i < MAX_VALUES) {
    card->values[i] = value;
    card->value_count += i == card->value_count;
  }
  pthread_mutex_unlock(&card->lock);
  return i < MAX_VALUES ? OK : FAILED;
}

static Value load(Card *card, Value fallback) {
  pthread_mutex_lock(&card->lock);
  int i = find_value(card, fallback.code);
  Value value = i < card->value_count ? card->values[i] : fallback;
  pthread_mutex_unlock(&card->lock);
  return value;
}

static Result set_integer(Table *self, uint32_t code, int64_t value) {
  Card *card = OWNER(self, Card, configuration);
  if (is_connector(code) && !(connectors(card, code) & value))
    return BAD_ARGUMENT;
  char text[5];
  log_call(card, "set %s %lld", code_text(code, text), (long long)value);
  return store(card, (Value){code, .integer = value});
}

static Result get_integer(Table *self, uint32_t code, int64_t *out) {
  Card *card = OWNER(self, Card, configuration);
  int64_t mask = is_connector(code) ? connectors(card, code) : 0;
  *out = load(card, (Value){code, .integer = mask & -mask}).integer; /* at first, the lowest connector */
  return OK;
}

static Result set_flag(Table *self, uint32_t code, bool value) { return set_integer(self, code, value); }

static Result get_flag(Table *self, uint32_t code, bool *out) {
  *out = load(OWNER(self, Card, configuration), (Value){code, .integer = 0}).integer;
  return OK;
}

static Result set_real(Table *self, uint32_t code, double value) {
  Card *card = OWNER(self, Card, configuration);
  char text[5];
  log_call(card, "set %s %g", code_text(code, text), value);
  return store(card, (Value){code, .real = value});
}

static Result get_real(Table *self, uint32_t code, double *out) {
  *out = load(OWNER(self, Card, configuration), (Value){code, .real = 0}).real;
  return OK;
}

static Result get_string(Table *self, uint32_t code, char **out) {
  Card *card = OWNER(self, Card, configuration);
  if (code != CODE("disn") || setting_is(card, "serial", "none"))
    return BAD_ARGUMENT;
  char usual[16];
  snprintf(usual, sizeof usual, "FAKE-%d", card->number);
  return give_string(setting(card, "serial", usual), out);
}

void *const configuration_table[] = {
  no_interface, configuration_add_ref, configuration_release,
  set_flag, get_flag, set_integer, get_integer, set_real, get_real, not_implemented, get_string, not_implemented,
};

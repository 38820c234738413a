/* The library's entry points, its list of cards, and the cards. */
#include "fake.h"
#include <sys/stat.h>

#define EXPORT __attribute__((visibility("default")))

static uint32_t card_add_ref(Card *card) { return ++card->references; }
static uint32_t card_release(Card *card) { return --card->references; }

static Table *find_interface(Card *card, Id id) {
  if (is_id(id, "C21CDB6E-F414-46E4-A636-80A566E0ED37") && setting_has(card, "generations", "A,B", "A"))
    return &card->input_a;
  if (is_id(id, "4095DB82-E294-4B8C-AAA8-3B9E80C49336") && setting_has(card, "generations", "A,B", "B"))
    return &card->input_b;
  if (is_id(id, "17D4BF8E-4911-473A-80A0-731CF6FF345B") && !setting_has(card, "refuse", "", "attributes"))
    return &card->attributes;
  if (is_id(id, "5F558200-4028-49BC-BEAC-DB3FA4A96E46") && !setting_has(card, "refuse", "", "status"))
    return &card->status;
  if (is_id(id, "912F634B-2D4E-40A4-8AAB-8D80B73F1289") && !setting_has(card, "refuse", "", "configuration"))
    return &card->configuration;
  return is_id(id, "00000000-0000-0000-C000-000000000046") ? &card->table : NULL;
}

static Result card_query(Card *card, Id id, void **out) {
  *out = find_interface(card, id);
  if (!*out)
    return NO_INTERFACE;
  ADD_REF(*out);
  return OK;
}

/* Whatever the setting says, the name says that the card is a fake. */
static Result card_model(Card *card, char **out) {
  return asprintf(out, "Fake DeckLink %s", setting(card, "model", "(no hardware)")) < 0 ? FAILED : OK;
}

static Result card_display_name(Card *card, char **out) {
  return asprintf(out, "Fake DeckLink (%d)", card->number + 1) < 0 ? FAILED : OK;
}

static Card *new_card(const char *settings, int number) {
  static void *const table[] = {card_query, card_add_ref, card_release, card_model, card_display_name};
  Card *card = calloc(1, sizeof *card);
  card->table = table;
  card->input_a = input_a_table;
  card->input_b = input_b_table;
  card->attributes = attributes_table;
  card->status = status_table;
  card->configuration = configuration_table;
  card->number = number;
  card->settings = settings;
  pthread_mutex_init(&card->lock, NULL);
  pthread_cond_init(&card->changed, NULL);
  return card;
}

typedef struct {
  Table table;
  int references, count, next;
  Card *cards[MAX_CARDS];
} CardList;

static pthread_mutex_t installed_lock = PTHREAD_MUTEX_INITIALIZER;
static CardList installed;
static char *installed_text;

/* must_keep reports whether a card is in use, or reads a FIFO, which cannot be rewound. */
static bool must_keep(const Card *card) {
  struct stat info;
  return card->references > 0 || (stat(setting(card, "feed", ""), &info) == 0 && !S_ISREG(info.st_mode));
}

/* retire ends the thread of a card that nobody holds. Its frames may outlive it, so it is not freed. */
static void retire(Card *card) {
  pthread_mutex_lock(&card->lock);
  card->retired = card->references == 0;
  while (card->retired && card->spare_frames) {
    Frame *frame = card->spare_frames;
    card->spare_frames = frame->next_spare;
    free(frame->own_bytes);
    free(frame);
  }
  pthread_cond_broadcast(&card->changed);
  pthread_mutex_unlock(&card->lock);
}

/* install makes new cards, with their feeds rewound, unless those of the same settings must be kept. */
static bool install(const char *text) {
  bool same = installed_text && strcmp(installed_text, text) == 0;
  for (int i = 0; same && i < installed.count; i++)
    if (must_keep(installed.cards[i]))
      return true;
  char *settings = settings_parse(text);
  if (!settings)
    return false;
  for (int i = 0; i < installed.count; i++)
    retire(installed.cards[i]);
  free(installed_text);
  installed_text = strdup(text);
  installed.cards[0] = new_card(settings, 0);
  int64_t count = setting_number(installed.cards[0], "cards", 1);
  installed.count = count < MAX_CARDS ? count : MAX_CARDS;
  for (int i = 1; i < installed.count; i++)
    installed.cards[i] = new_card(settings, i);
  return true;
}

static uint32_t list_add_ref(CardList *list) { return ++list->references; }

static uint32_t list_release(CardList *list) {
  int left = --list->references;
  if (left > 0)
    return left;
  for (int i = 0; i < list->count; i++)
    card_release(list->cards[i]);
  free(list);
  return 0;
}

static Result list_next(CardList *list, Card **out) {
  *out = list->next < list->count ? list->cards[list->next++] : NULL;
  if (!*out)
    return NOTHING;
  card_add_ref(*out);
  return OK;
}

static const char *settings_text(void) {
  const char *text = getenv("FAKE_DECKLINK");
  return text ? text : "";
}

EXPORT void *CreateDeckLinkIteratorInstance_0004(void) {
  static void *const table[] = {no_interface, list_add_ref, list_release, list_next};
  CardList *list = NULL;
  pthread_mutex_lock(&installed_lock);
  if (install(settings_text())) {
    list = malloc(sizeof *list);
    *list = installed;
    list->table = table;
    list->references = 1;
    for (int i = 0; i < list->count; i++)
      card_add_ref(list->cards[i]);
  }
  pthread_mutex_unlock(&installed_lock);
  return list;
}

/* version is that of a driver with the generations that the settings name. */
static int64_t version(void) {
  char *settings = settings_parse(settings_text());
  Card *card = new_card(settings ? settings : "", 0);
  bool has_a = setting_has(card, "generations", "A,B", "A"), has_b = setting_has(card, "generations", "A,B", "B");
  free(card);
  free(settings);
  return has_b ? 0x0F030000 : has_a ? 0x0C020200 : 0x63000000;
}

static Result information_integer(void *self, uint32_t code, int64_t *out) {
  if (code != CODE("vers"))
    return BAD_ARGUMENT;
  *out = version();
  return OK;
}

static Result information_string(void *self, uint32_t code, char **out) {
  if (code != CODE("vers"))
    return BAD_ARGUMENT;
  int v = version();
  return asprintf(out, "%d.%d.%d", v >> 24, v >> 16 & 255, v >> 8 & 255) < 0 ? FAILED : OK;
}

EXPORT void *CreateDeckLinkAPIInformationInstance_0001(void) {
  static void *const table[] = {
    no_interface, not_counted, not_counted, not_implemented, information_integer, not_implemented, information_string,
  };
  static Table information = table;
  return &information;
}

/* GStreamer's plugin looks these up, and captures without them. */
EXPORT void *CreateDeckLinkDiscoveryInstance_0003(void) { return NULL; }
EXPORT void *CreateVideoConversionInstance_0001(void) { return NULL; }
EXPORT void *CreateVideoFrameAncillaryPacketsInstance_0001(void) { return NULL; }
EXPORT void *CreateOpenGLScreenPreviewHelper_0001(void) { return NULL; }
EXPORT void *CreateOpenGL3ScreenPreviewHelper_0001(void) { return NULL; }

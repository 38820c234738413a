/* The interface for parsed packets: the ST 291 packets in a frame's blanking lines. */
#include "fake.h"

enum { HEADER = 6, MAX_PACKETS = 64 };

typedef struct PacketList PacketList;

typedef struct {
  Table table;
  PacketList *list;
  uint32_t line;
  uint8_t did, sdid, count, data[255];
} Packet;

/* A list keeps its frame alive, and a packet keeps its list alive. */
struct PacketList {
  Table table;
  atomic_int references;
  Frame *frame;
  int count, next;
  Packet packets[MAX_PACKETS];
};

static uint32_t list_add_ref(PacketList *list) { return ++list->references; }

static uint32_t list_release(PacketList *list) {
  int left = --list->references;
  if (left == 0) {
    frame_release(list->frame);
    free(list);
  }
  return left;
}

static Result list_next(PacketList *list, Packet **out) {
  *out = NULL;
  if (list->next == list->count)
    return NOTHING;
  list_add_ref(list);
  *out = &list->packets[list->next++];
  return OK;
}

static uint32_t packet_add_ref(Packet *packet) { return list_add_ref(packet->list); }
static uint32_t packet_release(Packet *packet) { return list_release(packet->list); }
static uint8_t packet_did(Packet *packet) { return packet->did; }
static uint8_t packet_sdid(Packet *packet) { return packet->sdid; }
static uint32_t packet_line(Packet *packet) { return packet->line; }
static uint32_t packet_zero(Packet *packet) { return 0; } /* the first data stream, and VANC */

static Result packet_bytes(Packet *packet, uint32_t format, void **out, uint32_t *count) {
  if (format != CODE("ui08"))
    return NOT_IMPLEMENTED;
  if (out)
    *out = packet->data;
  if (count)
    *count = packet->count;
  return OK;
}

/* add_packets adds the packets that begin at a line's sample first, and whose words are step samples apart. */
static void add_packets(PacketList *list, const Line *line, int first, int step) {
  static void *const table[] = {
    no_interface, packet_add_ref, packet_release,
    packet_bytes, packet_did, packet_sdid, packet_line, packet_zero, packet_zero,
  };
  int end = 2 * list->frame->mode->width;
#define WORD(n) v210_sample(line->data, at + (n) * step)
  for (int at = first; at + HEADER * step < end && WORD(0) == 0 && WORD(1) == 1023;) {
    uint8_t count = WORD(5);
    if (list->count == MAX_PACKETS || at + (HEADER + count) * step >= end)
      return;
    Packet *packet = &list->packets[list->count++];
    *packet = (Packet){table, list, line->number, WORD(3), WORD(4), count};
    for (int i = 0; i < count; i++)
      packet->data[i] = WORD(HEADER + i);
    at += (HEADER + count + 1) * step;
  }
#undef WORD
}

static Result new_list(Table *self, PacketList **out) {
  static void *const table[] = {no_interface, list_add_ref, list_release, list_next};
  Frame *frame = OWNER(self, Frame, packets);
  PacketList *list = calloc(1, sizeof *list);
  list->table = table;
  list->references = 1;
  list->frame = frame;
  frame_add_ref(frame);
  int streams = frame->mode->height >= 720 ? 2 : 1; /* HD has packets in luma and in chroma */
  for (int i = 0; i < frame->line_count && frame->pixels == CODE("v210"); i++)
    for (int first = streams - 1; first >= 0; first--)
      add_packets(list, &frame->lines[i], first, streams);
  *out = list;
  return OK;
}

static uint32_t packets_add_ref(Table *self) { return frame_add_ref(OWNER(self, Frame, packets)); }
static uint32_t packets_release(Table *self) { return frame_release(OWNER(self, Frame, packets)); }

/* query_packets answers the id of the driver version that the setting "packets" names. */
Result query_packets(Frame *frame, Id id, void **out) {
  static void *const table[] = {no_interface, packets_add_ref, packets_release, new_list};
  bool is_old = setting_is(frame->card, "packets", "15.2") && is_id(id, "6C186C0F-459E-41D8-AEE2-4812D81AEE68");
  bool is_new = setting_is(frame->card, "packets", "15.3") && is_id(id, "8A72D630-8070-4D05-8A93-E60C40EE088A");
  if (!is_old && !is_new)
    return no_interface(frame, id, out);
  frame->packets = table;
  frame_add_ref(frame);
  *out = &frame->packets;
  return OK;
}

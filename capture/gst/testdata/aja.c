/* An imitation of the AJA elements, under their real names and with the behaviour
 * that their source code shows. It plays FRAMES frames; the first byte of a
 * picture and every sample of its audio hold the frame's number. */
#include <gst/base/gstpushsrc.h>
#include <gst/video/video.h>

enum { FRAMES = 40, CHANNELS = 8 };

static const char *const properties[] = {
  "device-identifier", "input-source", "video-format", "timecode-index", "channel", "audio-source",
  "attach-ancillary-meta", NULL,
};

#define VIDEO "video/x-raw,format=v210,width=720,interlace-mode=interleaved,"
#define NTSC VIDEO "height=486,framerate=30000/1001,field-order=bottom-field-first,pixel-aspect-ratio=10/11"
#define AUDIO "audio/x-raw,format=S32LE,layout=interleaved,rate=48000,channels=8,channel-mask=(bitmask)0"

typedef struct { GstPushSrc parent; int next, unlocked; } Card;
typedef struct { GstElement parent; GstPad *video, *audio; } Demux;

/* GstAncillaryMeta, which GStreamer has from 1.24. */
typedef struct {
  GstMeta meta;
  int field;
  gboolean chroma;
  guint16 line, offset, did, sdid, count, *data, checksum;
} Ancillary;

static const GstMetaInfo *ancillary_info;

static gboolean is(gpointer card, const char *property, const char *value) {
  return g_strcmp0(g_object_get_data(card, property), value) == 0;
}

static GstClockTime ntsc_time(int n) { return gst_util_uint64_scale(n, 1001 * GST_SECOND, 30000); }

static void set_caps(GstPad *pad, const char *text) {
  GstCaps *caps = gst_caps_from_string(text);
  gst_pad_push_event(pad, gst_event_new_caps(caps));
  gst_caps_unref(caps);
}

static GstBuffer *picture(int n, int height) {
  GstBuffer *b = gst_buffer_new_allocate(NULL, 1920 * height, NULL);
  gst_buffer_memset(b, 0, n, 1920 * height);
  GST_BUFFER_OFFSET(b) = n;
  return b;
}

/* Channel c of frame n holds n << 16 | c << 8. */
static GstBuffer *sound(int n, int samples) {
  gint32 *data = g_new(gint32, samples * CHANNELS);
  for (int i = 0; i < samples * CHANNELS; i++)
    data[i] = n << 16 | i % CHANNELS << 8;
  return gst_buffer_new_wrapped(data, 4 * samples * CHANNELS);
}

/* The tape is non-drop from 00:00:59:10 in VITC, and 10:00:59:10 in LTC, which the plugin gives for "vitc".
 * With the drop-frame flag forced, GStreamer refuses two labels. */
static void add_timecode(GstBuffer *b, int n, gboolean is_ltc) {
  int count = 59 * 30 + 10 + n;
  GstVideoTimeCode tc;
  gst_video_time_code_init(&tc, 30000, 1001, NULL, GST_VIDEO_TIME_CODE_FLAGS_DROP_FRAME,
      is_ltc ? 10 : 0, count / 1800, count / 30 % 60, count % 30, 0);
  if (gst_video_time_code_is_valid(&tc))
    gst_buffer_add_video_time_code_meta(b, &tc);
}

static void add_caption(GstBuffer *b, int n) {
  guint8 triplet[] = {0x8c, 0x80, n};
  gst_buffer_add_video_caption_meta(b, GST_VIDEO_CAPTION_TYPE_CEA608_S334_1A, triplet, 3);
}

/* Frames 5 to 14 have no signal, 25 and 26 are dropped, and 30 goes missing without a message. */
static int skip_frames(Card *card, int n) {
  if (n == 5) {
    GST_ELEMENT_WARNING(card, RESOURCE, READ, ("Signal lost"), ("No input source was detected"));
    GST_ELEMENT_INFO(card, RESOURCE, READ, ("Signal recovered"), ("Input source detected"));
    return 15;
  }
  if (n == 25) {
    gst_element_post_message(GST_ELEMENT(card), gst_message_new_qos(GST_OBJECT(card), TRUE, -1, -1, 0, ntsc_time(2)));
    return 27;
  }
  return n == 30 ? 31 : n;
}

/* PTS is up to 12 ms late. On input sdi-3, the signal goes for good after five frames. */
static GstBuffer *next_picture(Card *card) {
  static guint16 words[] = {0x101, 0x102, 0x203}, caption[] = {0x18c, 0x180, 0x180};
  if (card->next == 5 && is(card, "input-source", "sdi-3")) {
    GST_ELEMENT_WARNING(card, RESOURCE, READ, ("Signal lost"), ("No input source was detected"));
    while (!g_atomic_int_get(&card->unlocked))
      g_usleep(1000);
    return NULL;
  }
  int n = skip_frames(card, card->next);
  card->next = n + 1;
  if (n >= FRAMES)
    return NULL;
  if (n == 0)
    set_caps(GST_BASE_SRC_PAD(card), NTSC);
  GstBuffer *b = picture(n, 486);
  GST_BUFFER_PTS(b) = GST_SECOND + ntsc_time(n) + (n + 1) * 7 % 13 * GST_MSECOND;
  add_timecode(b, n, is(card, "timecode-index", "vitc"));
  add_caption(b, n);
  for (int k = 0; k < 2 && is(card, "attach-ancillary-meta", "true"); k++) {
    Ancillary *a = (Ancillary *)gst_buffer_add_meta(b, ancillary_info, NULL);
    *a = k ? (Ancillary){a->meta, 0, FALSE, 13, 0, 0x161, 0x102, 0x203, NULL, 0}
           : (Ancillary){a->meta, 0, FALSE, 16, 0, 0x241, 0x107, 0x203, NULL, 0};
    a->data = g_memdup2(k ? caption : words, sizeof words);
  }
  return b;
}

static GstFlowReturn create(GstPushSrc *src, GstBuffer **buffer) {
  *buffer = next_picture((Card *)src);
  return *buffer ? GST_FLOW_OK : GST_FLOW_EOS;
}

/* Only card 0 exists. */
static gboolean start(GstBaseSrc *src) { return is(src, "device-identifier", "0"); }

static gboolean unlock(GstBaseSrc *src) {
  g_atomic_int_set(&((Card *)src)->unlocked, 1);
  return TRUE;
}

static gboolean negotiate(GstBaseSrc *src) { return TRUE; }

static void set_property(GObject *o, guint id, const GValue *value, GParamSpec *spec) {
  g_object_set_data_full(o, spec->name, g_value_dup_string(value), g_free);
}

static void get_property(GObject *o, guint id, GValue *value, GParamSpec *spec) { g_value_set_string(value, "SN-1"); }

static void add_template(gpointer class, const char *name, GstPadDirection direction) {
  gst_element_class_add_pad_template(class, gst_pad_template_new(name, direction, GST_PAD_ALWAYS, GST_CAPS_ANY));
  gst_element_class_set_static_metadata(class, "Imitation", "Source", "A capture card's behaviour", "recorderd");
}

static void card_class_init(gpointer class, gpointer data) {
  G_OBJECT_CLASS(class)->set_property = set_property;
  G_OBJECT_CLASS(class)->get_property = get_property;
  for (int i = 0; properties[i]; i++)
    g_object_class_install_property(class, i + 1, g_param_spec_string(properties[i], "", "", NULL, G_PARAM_READWRITE));
  add_template(class, "src", GST_PAD_SRC);
  GST_BASE_SRC_CLASS(class)->start = start;
  GST_BASE_SRC_CLASS(class)->unlock = unlock;
  GST_BASE_SRC_CLASS(class)->negotiate = negotiate;
  GST_PUSH_SRC_CLASS(class)->create = create;
}

static void card_init(GTypeInstance *card, gpointer class) {
  gst_base_src_set_live(GST_BASE_SRC(card), TRUE);
  gst_base_src_set_format(GST_BASE_SRC(card), GST_FORMAT_TIME);
}

static GstFlowReturn demux_chain(GstPad *pad, GstObject *parent, GstBuffer *b) {
  Demux *demux = (Demux *)parent;
  GstBuffer *audio = sound(GST_BUFFER_OFFSET(b), 1600 + GST_BUFFER_OFFSET(b) % 4);
  GST_BUFFER_PTS(audio) = GST_BUFFER_PTS(b);
  gst_pad_push(demux->audio, audio);
  return gst_pad_push(demux->video, b);
}

static gboolean demux_event(GstPad *pad, GstObject *parent, GstEvent *event) {
  if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS)
    return gst_pad_event_default(pad, parent, event);
  set_caps(((Demux *)parent)->audio, AUDIO);
  return gst_pad_push_event(((Demux *)parent)->video, event);
}

static void demux_class_init(gpointer class, gpointer data) {
  add_template(class, "sink", GST_PAD_SINK);
  add_template(class, "video", GST_PAD_SRC);
  add_template(class, "audio", GST_PAD_SRC);
}

static GstPad *add_pad(gpointer element, gpointer class, const char *name) {
  GstPad *pad = gst_pad_new_from_template(gst_element_class_get_pad_template(class, name), name);
  gst_element_add_pad(element, pad);
  return pad;
}

static void demux_init(GTypeInstance *instance, gpointer class) {
  GstPad *sink = add_pad(instance, class, "sink");
  gst_pad_set_chain_function(sink, demux_chain);
  gst_pad_set_event_function(sink, demux_event);
  ((Demux *)instance)->video = add_pad(instance, class, "video");
  ((Demux *)instance)->audio = add_pad(instance, class, "audio");
}

static gboolean ancillary_init(GstMeta *meta, gpointer params, GstBuffer *b) { return TRUE; }
static void ancillary_free(GstMeta *meta, GstBuffer *b) { g_free(((Ancillary *)meta)->data); }

/* imitate_aja registers the elements in this process, in place of any real ones. */
void imitate_aja(void) {
  static const char *tags[] = {NULL};
  GTypeInfo info = {sizeof(GstPushSrcClass), NULL, NULL, card_class_init, NULL, NULL, sizeof(Card), 0, card_init};
  gst_element_register(NULL, "ajasrc", 0, g_type_register_static(GST_TYPE_PUSH_SRC, "ajasrc", &info, 0));
  gst_element_register(NULL, "ajasrcdemux", 0, g_type_register_static_simple(GST_TYPE_ELEMENT, "ajasrcdemux",
      sizeof(GstElementClass), demux_class_init, sizeof(Demux), demux_init, 0));
#if GST_CHECK_VERSION(1, 24, 0)
  ancillary_info = GST_ANCILLARY_META_INFO;
#else
  ancillary_info = gst_meta_register(gst_meta_api_type_register("GstAncillaryMetaAPI", tags), "GstAncillaryMeta",
      sizeof(Ancillary), ancillary_init, ancillary_free, NULL);
#endif
}

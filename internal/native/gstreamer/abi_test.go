package gstreamer

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
)

// The compiler holds each field and constant against the installed headers.
func TestDeclarationsMatchHeaders(t *testing.T) {
	testenv.Need(t, "gcc", "pkg-config")
	flags, err := exec.Command("pkg-config", "--cflags", "gstreamer-video-1.0").Output()
	if err != nil {
		testenv.Missing(t, "libgstreamer-plugins-base1.0-dev")
	}
	var c strings.Builder
	assert := func(expression string, want any) {
		fmt.Fprintf(&c, "_Static_assert(%s == %du, \"%[1]s\");\n", expression, want)
	}
	layout := func(name string, value any) {
		for field := range reflect.TypeOf(value).Fields() {
			if member := field.Tag.Get("c"); member != "" {
				assert(fmt.Sprintf("offsetof(%s, %s)", name, member), field.Offset)
				assert(fmt.Sprintf("sizeof(((%s *)0)->%s)", name, member), field.Type.Size())
			}
		}
	}
	c.WriteString("#include <gst/video/video.h>\n")
	for name, value := range map[string]any{
		"GError": cError{}, "GValue": cValue{}, "GList": cList{}, "GstMessage": cMessage{}, "GstBuffer": cBuffer{},
		"GstSegment": cSegment{}, "GstMapInfo": cMapInfo{}, "GstMeta": cMeta{}, "GstMetaInfo": cMetaInfo{},
		"GstReferenceTimestampMeta": cReferenceMeta{}, "GstVideoMeta": cVideoMeta{}, "GstVideoTimeCodeMeta": cTimecodeMeta{},
		"GstVideoCaptionMeta": cCaptionMeta{}, "GstVideoAFDMeta": cAFDMeta{}, "GstVideoBarMeta": cBarMeta{},
	} {
		layout(name, value)
	}
	c.WriteString("#if GST_CHECK_VERSION(1, 24, 0)\n")
	layout("GstAncillaryMeta", cAncillaryMeta{})
	c.WriteString("#endif\n")
	for name, value := range map[string]any{
		"sizeof(GValue)": reflect.TypeFor[cValue]().Size(), "sizeof(GstMapInfo)": reflect.TypeFor[cMapInfo]().Size(),
		"offsetof(GObject, g_type_instance.g_class)": 0,

		"GST_STATE_NULL": stateNull, "GST_STATE_PAUSED": statePaused, "GST_STATE_PLAYING": statePlaying,
		"GST_STATE_CHANGE_FAILURE": changeFailure, "GST_STATE_CHANGE_NO_PREROLL": changeNoPreroll,
		"GST_MESSAGE_ERROR": messageError, "GST_MESSAGE_WARNING": messageWarning, "GST_FORMAT_TIME": formatTime,
		"GST_MESSAGE_INFO": messageInfo, "GST_MESSAGE_QOS": messageQoS, "GST_LEVEL_ERROR": levelError,
		"GST_MAP_READ": mapRead, "GST_ITERATOR_OK": iteratorOK, "GST_PARSE_FLAG_FATAL_ERRORS": parseFatal,
		"GST_PARSE_ERROR_NO_SUCH_ELEMENT": noSuchElement, "GST_PARSE_ERROR_DELAYED_LINK": delayedLink,
		"GST_BUFFER_FLAG_GAP": flagGap, "GST_VIDEO_BUFFER_FLAG_INTERLACED": flagInterlaced,
		"GST_VIDEO_BUFFER_FLAG_TFF":            flagTopFirst,
		"GST_VIDEO_TIME_CODE_FLAGS_DROP_FRAME": flagDropFrame, "GST_CLOCK_TIME_NONE": noTime,
		"GST_VIDEO_CAPTION_TYPE_CEA608_RAW": CEA608Raw, "GST_VIDEO_CAPTION_TYPE_CEA608_S334_1A": CEA608S334,
		"GST_VIDEO_CAPTION_TYPE_CEA708_RAW": CEA708Raw, "GST_VIDEO_CAPTION_TYPE_CEA708_CDP": CEA708CDP,
	} {
		assert(name, value)
	}
	path := filepath.Join(t.TempDir(), "abi.c")
	if err := os.WriteFile(path, []byte(c.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	testenv.Run(t, "gcc", append(strings.Fields(string(flags)), "-fsyntax-only", path)...)
}

func TestMissingLibraryNamesItsPackage(t *testing.T) {
	if err := load("libgstabsent.so.0"); !errors.Is(err, ErrMissing) ||
		!strings.Contains(err.Error(), "gstreamer1.0-plugins-base") {
		t.Errorf("got %v", err)
	}
}

func TestRegistry(t *testing.T) {
	version, err := Version()
	if err != nil {
		testenv.Missing(t, "GStreamer")
	}
	if said := string(testenv.Run(t, "gst-launch-1.0", "--version")); !strings.Contains(said, "GStreamer "+version) {
		t.Errorf("version %s, but gst-launch says %s", version, said)
	}
	if !HasElement("filesrc") || HasElement("absent") {
		t.Error("HasElement does not tell filesrc from an absent element")
	}
	if !HasProperty("filesrc", "location") || HasProperty("filesrc", "absent") || HasProperty("absent", "location") {
		t.Error("HasProperty does not tell location from an absent property")
	}
}

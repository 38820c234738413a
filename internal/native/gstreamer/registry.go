package gstreamer

import (
	"fmt"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"
)

// Version returns the version of the installed GStreamer, such as 1.22.0.
func Version() (string, error) {
	if err := Load(); err != nil {
		return "", err
	}
	var major, minor, micro, nano uint32
	lib.version.call(uintptr(unsafe.Pointer(&major)), uintptr(unsafe.Pointer(&minor)),
		uintptr(unsafe.Pointer(&micro)), uintptr(unsafe.Pointer(&nano)))
	return fmt.Sprintf("%d.%d.%d", major, minor, micro), nil
}

// HasElement reports whether an element is installed.
func HasElement(name string) bool {
	if Load() != nil {
		return false
	}
	factory := lib.factoryFind.call(uintptr(cString(name)))
	release(factory)
	return factory != 0
}

// HasProperty reports whether the installed version of an element has a property.
func HasProperty(element, property string) bool {
	if Load() != nil {
		return false
	}
	o := lib.factoryMake.call(uintptr(cString(element)), 0)
	defer release(o)
	return o != 0 && hasProperty(o, property)
}

func hasProperty(o object, name string) bool {
	class := *at[object](o) // the first word of every GObject
	return lib.findProperty.call(class, uintptr(cString(name))) != 0
}

// HasLibrary reports whether a shared library that a plugin needs can be loaded.
func HasLibrary(name string) bool {
	_, err := purego.Dlopen(name, purego.RTLD_LAZY) // it stays loaded: not every driver survives unloading
	return err == nil
}

// Remedy says how to get an element that is not installed.
func Remedy(element string) string {
	for _, p := range []struct{ prefixes, remedy string }{
		{"aja",
			"install GStreamer 1.24 or later with its aja plugin, which is built from gst-plugins-bad and AJA's libajantv2"},
		{"app audioconvert audioresample audiotestsrc decodebin rawaudioparse rawvideoparse " +
			"uridecodebin videoconvert videorate videoscale videotestsrc",
			"install the Debian package gstreamer1.0-plugins-base"},
		{"avidemux deinterleave imagefreeze interleave matroska qtdemux v4l2 wavparse",
			"install the Debian package gstreamer1.0-plugins-good"},
		{"audiobuffersplit ccco decklink interlace line21 mxf timecodestamper",
			"install the Debian package gstreamer1.0-plugins-bad"},
		{"avdec_ avdemux_", "install the Debian package gstreamer1.0-libav"},
	} {
		for prefix := range strings.FieldsSeq(p.prefixes) {
			if strings.HasPrefix(element, prefix) {
				return p.remedy
			}
		}
	}
	return "check its spelling, or install its plugin " +
		"(Debian: gstreamer1.0-plugins-base, -good, -bad or gstreamer1.0-libav)"
}

// DeckLinkDevice is a card as the DeckLink plugin describes it.
type DeckLinkDevice struct {
	Model, Serial string
	DriverNumber  int   // its place in the driver's list
	LastingID     int64 // or DriverNumber, if it has none
	Channels      int   // of audio
	CanDetect     bool
}

// DeckLinkDevices lists the cards by the elements' device-number. That follows the lasting IDs, whereas
// the device-number that the plugin's provider states follows the driver's order.
func DeckLinkDevices() []DeckLinkDevice {
	if Load() != nil {
		return nil
	}
	provider := lib.provider.call(uintptr(cString("decklinkdeviceprovider")))
	if provider == 0 {
		return nil
	}
	defer release(provider)
	list := lib.providerDevices.call(provider)
	defer lib.freeList.call(list)
	var devices []DeckLinkDevice
	for link := list; link != 0; link = at[cList](link).Next {
		entry := at[cList](link).Data
		device := readDevice(entry)
		release(entry)
		// A card has an entry for each of video and audio, in and out. Video in is first.
		if len(devices) == 0 || devices[len(devices)-1].DriverNumber != device.DriverNumber {
			devices = append(devices, device)
		}
	}
	return devices
}

func readDevice(entry object) DeckLinkDevice {
	properties := lib.deviceProperties.call(entry)
	defer lib.freeStructure.call(properties)
	s := structure(properties)
	var id int64
	lib.getInt64.call(properties, uintptr(cString("persistent-id")), uintptr(unsafe.Pointer(&id)))
	return DeckLinkDevice{
		Model:        s.text("model-name"),
		Serial:       s.text("serial-number"),
		DriverNumber: s.number(lib.getUint, "device-number"),
		LastingID:    id,
		Channels:     s.number(lib.getUint, "max-channels"),
		CanDetect:    s.number(lib.getBoolean, "supports-format-detection") != 0,
	}
}

// release drops our reference to a GstObject, if there is one.
func release(o object) {
	if o != 0 {
		lib.objectUnref.call(o)
	}
}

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
		{"aja", "install GStreamer 1.24 or later with its aja plugin, which is built from gst-plugins-bad and AJA's libajantv2"},
		{"app audioconvert audioresample audiotestsrc decodebin rawaudioparse rawvideoparse uridecodebin videoconvert videorate videoscale videotestsrc",
			"install the Debian package gstreamer1.0-plugins-base"},
		{"avidemux deinterleave imagefreeze interleave matroska qtdemux v4l2 wavparse", "install the Debian package gstreamer1.0-plugins-good"},
		{"audiobuffersplit ccco decklink interlace line21 mxf timecodestamper", "install the Debian package gstreamer1.0-plugins-bad"},
		{"avdec_ avdemux_", "install the Debian package gstreamer1.0-libav"},
	} {
		for prefix := range strings.FieldsSeq(p.prefixes) {
			if strings.HasPrefix(element, prefix) {
				return p.remedy
			}
		}
	}
	return "check its spelling, or install its plugin (Debian: gstreamer1.0-plugins-base, -good, -bad or gstreamer1.0-libav)"
}

// DeviceProperty returns a text property of the device that a provider lists
// under a device-number, or "".
func DeviceProperty(provider string, number int, property string) (value string) {
	if Load() != nil {
		return ""
	}
	p := lib.provider.call(uintptr(cString(provider)))
	if p == 0 {
		return ""
	}
	defer release(p)
	devices := lib.providerDevices.call(p)
	defer lib.freeList.call(devices)
	for link := devices; link != 0; link = at[cList](link).Next {
		device := at[cList](link).Data
		if s := structure(lib.deviceProperties.call(device)); s != 0 {
			if s.number(lib.getUint, "device-number") == number {
				value = s.text(property)
			}
			lib.freeStructure.call(object(s))
		}
		release(device)
	}
	return value
}

// release drops our reference to a GstObject, if there is one.
func release(o object) {
	if o != 0 {
		lib.objectUnref.call(o)
	}
}

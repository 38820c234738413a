package gstreamer

import (
	"regexp"
	"unsafe"
)

// Caps are the fixed caps of raw video or audio. A field that they lack is zero.
type Caps struct {
	Text   string // all of them, for messages
	Format string

	Width, Height             int
	FrameRate, PixelAspect    [2]int
	InterlaceMode, FieldOrder string

	Channels, Rate int
}

func parseCaps(caps object) *Caps {
	if caps == 0 {
		return &Caps{Text: "data without caps"}
	}
	s := structure(lib.capsStructure.call(caps, 0))
	return &Caps{
		Text: describe(caps), Format: s.text("format"),
		Width: s.number(lib.getInt, "width"), Height: s.number(lib.getInt, "height"),
		FrameRate: s.fraction("framerate"), PixelAspect: s.fraction("pixel-aspect-ratio"),
		InterlaceMode: s.text("interlace-mode"), FieldOrder: s.text("field-order"),
		Channels: s.number(lib.getInt, "channels"), Rate: s.number(lib.getInt, "rate"),
	}
}

// capsDetails matches the parts of caps that do not help an operator.
var capsDetails = regexp.MustCompile(
	`, (multiview-[a-z]+|codec_data|streamheader)=(\(\w+\))?(\{[^}]*\}|[^,;]*)|\((string|int|fraction|boolean)\)`)

func describe(caps object) string {
	const limit = 240
	text := capsDetails.ReplaceAllString(takeString(lib.capsToString.call(caps)), "")
	if len(text) > limit {
		return text[:limit] + "..."
	}
	return text
}

// structure is a GstStructure.
type structure object

func (s structure) text(name string) string {
	return goString(lib.getString.call(object(s), uintptr(cString(name))))
}

func (s structure) number(get function, name string) int {
	var n int32
	get.call(object(s), uintptr(cString(name)), uintptr(unsafe.Pointer(&n)))
	return int(n)
}

func (s structure) fraction(name string) [2]int {
	var num, den int32
	lib.getFraction.call(object(s), uintptr(cString(name)), uintptr(unsafe.Pointer(&num)), uintptr(unsafe.Pointer(&den)))
	return [2]int{int(num), int(den)}
}

// padCaps describes what a source pad delivers, or else what it could.
func padCaps(pad object) string {
	caps := lib.padCaps.call(pad)
	if caps == 0 {
		caps = lib.queryCaps.call(pad, 0)
	}
	defer lib.unref.call(caps)
	return describe(caps)
}

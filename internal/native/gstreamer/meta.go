package gstreamer

import (
	"unsafe"

	"recorderd/timecode"
)

// Metas are what a picture's buffer carries besides its pixels. Their bytes
// belong to the sample.
type Metas struct {
	Offset, Stride int // of the rows; Stride is 0 without a GstVideoMeta

	Timecode    timecode.Timecode
	HasTimecode bool

	Captions  []Caption
	Ancillary []Ancillary
	Fields    [2]ActiveFormat
}

// CaptionType is a GstVideoCaptionType.
type CaptionType int

// The packings of captions.
const (
	CEA608Raw  CaptionType = 1 // byte pairs of field 1
	CEA608S334 CaptionType = 2 // triplets of ST 334-1 annex A
	CEA708Raw  CaptionType = 3 // cc_data triplets
	CEA708CDP  CaptionType = 4
)

// Caption is a GstVideoCaptionMeta.
type Caption struct {
	Type CaptionType
	Data []byte
}

// Ancillary is a GstAncillaryMeta.
type Ancillary struct {
	Line      int // 0 if it is not known
	Chroma    bool
	DID, SDID byte
	Words     []uint16
}

// ActiveFormat is the GstVideoAFDMeta and GstVideoBarMeta of a field.
type ActiveFormat struct {
	HasAFD, HasBars, Letterbox bool
	AFD                        byte
	Bars                       [2]uint16
}

// Metas fills m, reusing its slices.
func (s *Sample) Metas(m *Metas) {
	*m = Metas{Captions: m.Captions[:0], Ancillary: m.Ancillary[:0]}
	s.result = 0
	for s.buffer != 0 {
		meta := lib.iterateMeta.callNoAlloc(s.buffer, uintptr(unsafe.Pointer(&s.result)))
		if meta == 0 {
			return
		}
		m.add(s.sink.apiName(meta), meta)
	}
}

// apiName identifies a meta by name, which works whether or not this version has its type.
func (s *Sink) apiName(meta object) string {
	api := at[cMetaInfo](at[cMeta](meta).Info).API
	name, ok := s.apis[api]
	if !ok {
		name = goString(lib.typeName.call(api))
		s.apis[api] = name
	}
	return name
}

func (m *Metas) add(api string, meta object) {
	switch api {
	case "GstVideoMetaAPI":
		v := at[cVideoMeta](meta)
		m.Offset = int(v.Offset[0])
		m.Stride = int(v.Stride[0])
	case "GstVideoTimeCodeMetaAPI":
		t := at[cTimecodeMeta](meta)
		m.HasTimecode = true
		m.Timecode = timecode.Timecode{
			Hour: int(t.Hours), Minute: int(t.Minutes), Second: int(t.Seconds), Frame: int(t.Frames),
			Drop: t.Flags&flagDropFrame != 0,
		}
	case "GstVideoCaptionMetaAPI":
		c := at[cCaptionMeta](meta)
		m.Captions = append(m.Captions, Caption{CaptionType(c.Type), unsafe.Slice(at[byte](c.Data), c.Size)})
	case "GstVideoAFDMetaAPI":
		a := at[cAFDMeta](meta)
		field := &m.Fields[a.Field&1]
		field.HasAFD = true
		field.AFD = byte(a.AFD)
	case "GstVideoBarMetaAPI":
		b := at[cBarMeta](meta)
		field := &m.Fields[b.Field&1]
		field.HasBars = true
		field.Letterbox = b.Letterbox != 0
		field.Bars = [2]uint16{uint16(b.First), uint16(b.Second)}
	case "GstAncillaryMetaAPI":
		const anyLine = 0x7fe // and 0x7ff, for no line
		a := at[cAncillaryMeta](meta)
		packet := Ancillary{Chroma: a.Chroma != 0, DID: byte(a.DID), SDID: byte(a.SDID)}
		if a.Line < anyLine {
			packet.Line = int(a.Line)
		}
		if a.Data != 0 {
			packet.Words = unsafe.Slice(at[uint16](a.Data), a.Count&0xff)
		}
		m.Ancillary = append(m.Ancillary, packet)
	}
}

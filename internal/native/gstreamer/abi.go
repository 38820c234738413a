package gstreamer

// The C declarations that we rely on. A struct may omit the last fields of the C one,
// unless we allocate it. Tags give the C names, with which a test checks each
// field against the headers.

const (
	stateNull       = 1
	statePaused     = 3
	statePlaying    = 4
	changeFailure   = 0
	changeNoPreroll = 3
	messageError    = 1 << 1
	messageWarning  = 1 << 2
	messageInfo     = 1 << 3
	messageQoS      = 1 << 24
	levelError      = 1
	formatTime      = 3
	mapRead         = 1
	iteratorOK      = 1
	parseFatal      = 1
	noSuchElement   = 1
	delayedLink     = 7

	flagGap        = 1 << 11
	flagInterlaced = 1 << 20
	flagTopFirst   = 1 << 21
	flagDropFrame  = 1

	noTime = ^uint64(0)
)

type cError struct {
	Domain  uint32 `c:"domain"`
	Code    int32  `c:"code"`
	Message object `c:"message"`
}

type cValue struct {
	Type uintptr   `c:"g_type"`
	Data [2]uint64 `c:"data"`
}

type cList struct {
	Data object `c:"data"`
	Next object `c:"next"`
}

type cMessage struct {
	_         [8]uint64
	Type      uint32 `c:"type"`
	Timestamp uint64 `c:"timestamp"`
	Source    object `c:"src"`
}

type cBuffer struct {
	_     [4]uint32
	Flags uint32 `c:"mini_object.flags"`
	_     [6]uint64
	PTS   uint64 `c:"pts"`
}

type cSegment struct {
	_      [3]uint64
	Format int32 `c:"format"`
}

type cMapInfo struct {
	Memory   object    `c:"memory"`
	Flags    uint32    `c:"flags"`
	Data     object    `c:"data"`
	Size     uintptr   `c:"size"`
	MaxSize  uintptr   `c:"maxsize"`
	User     [4]object `c:"user_data"`
	Reserved [4]object `c:"_gst_reserved"`
}

type cMeta struct {
	Flags uint32 `c:"flags"`
	Info  object `c:"info"`
}

type cMetaInfo struct {
	API uintptr `c:"api"`
}

type cReferenceMeta struct {
	_         cMeta
	Reference object `c:"reference"`
	Timestamp uint64 `c:"timestamp"`
}

type cVideoMeta struct {
	_      cMeta
	Buffer object `c:"buffer"`
	_      [6]uint32
	Offset [4]uintptr `c:"offset"`
	Stride [4]int32   `c:"stride"`
}

type cTimecodeMeta struct {
	_       cMeta
	_       [2]uint32
	Flags   uint32 `c:"tc.config.flags"`
	Jam     object `c:"tc.config.latest_daily_jam"`
	Hours   uint32 `c:"tc.hours"`
	Minutes uint32 `c:"tc.minutes"`
	Seconds uint32 `c:"tc.seconds"`
	Frames  uint32 `c:"tc.frames"`
}

type cCaptionMeta struct {
	_    cMeta
	Type int32   `c:"caption_type"`
	Data object  `c:"data"`
	Size uintptr `c:"size"`
}

type cAFDMeta struct {
	_     cMeta
	Field uint8 `c:"field"`
	Spec  int32 `c:"spec"`
	AFD   int32 `c:"afd"`
}

type cBarMeta struct {
	_         cMeta
	Field     uint8  `c:"field"`
	Letterbox int32  `c:"is_letterbox"`
	First     uint32 `c:"bar_data1"`
	Second    uint32 `c:"bar_data2"`
}

// cAncillaryMeta is in the headers from GStreamer 1.24.
type cAncillaryMeta struct {
	_      cMeta
	Field  int32  `c:"field"`
	Chroma int32  `c:"c_not_y_channel"`
	Line   uint16 `c:"line"`
	Offset uint16 `c:"offset"`
	DID    uint16 `c:"DID"`
	SDID   uint16 `c:"SDID_block_number"`
	Count  uint16 `c:"data_count"`
	Data   object `c:"data"`
}

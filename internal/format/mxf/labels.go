package mxf

import (
	"github.com/google/uuid"

	"recorderd/internal/format/klv"
)

// RecorderUID identifies this program in Identification sets. It must never change.
var RecorderUID = uuid.MustParse("b6f1c0de-5a07-4d0b-9c1e-7ec02de2d001")

// Our payload schemes (RP 2057) distinguish the streams that we make from attachments with the same name.
const (
	ManifestPayload   = "manifest"
	ReportPayload     = "report"
	MetadataPayload   = "metadata"
	AttachmentPayload = "attachment"
)

// PayloadScheme is the ID of one of our payload schemes.
func PayloadScheme(name string) uuid.UUID { return uuid.NewSHA1(RecorderUID, []byte(name)) }

// Keys of the file structure (ST 377-1 §9.2, ST 394, ST 410).
var (
	PrimerKey        = klv.Label("02050101.0d010201.01050100")
	SystemItemKey    = klv.Label("02530101.0d010301.14020100") // system scheme 1, first element
	GenericStreamKey = klv.Label("0101010c.0d010509.01000000") // plain bytes
	TripletKey       = klv.Label("02040101.0d010301.027e0100") // an encrypted element (ST 429-6)
	elementKey       = klv.Label("01020101.0d010301.00000000")
)

// Local tags of the system item.
const (
	TimecodeArrayTag = 0x0102
	HashArrayTag     = 0xffff // AS-07 §6.7.2.3
	// AltHashArrayTag is for readers that refuse HashArrayTag outside BBC files.
	AltHashArrayTag = 0xfffe
	// FrameRecordTag is our own: see FrameRecord.
	FrameRecordTag = 0xfffd
)

// Item types and element types: bytes 13 and 15 of an essence element's key.
const (
	PictureItem = 0x15
	SoundItem   = 0x16
	DataItem    = 0x17

	UncompressedElement = 0x02 // ST 384, frame-wrapped
	JPEG2000Element     = 0x08 // ST 422, frame-wrapped
	FFV1Element         = 0x1d // RDD 48 amendment 1, frame-wrapped
	BWFElement          = 0x01 // ST 382, frame-wrapped
	VBIElement          = 0x01 // ST 436
	ANCElement          = 0x02 // ST 436
	TimedTextElement    = 0x0b // ST 429-5
)

// ElementKey builds the key of an essence element (ST 379-2 §10.1).
func ElementKey(item, count, kind, number byte) klv.UL {
	key := elementKey
	copy(key[12:], []byte{item, count, kind, number})
	return key
}

// IsElement reports whether key is a generic container essence element.
func IsElement(key klv.UL) bool { return key.HasPrefix(elementKey, 12) }

// Operational patterns: internal essence, streamable, multi-track.
var (
	OP1a = klv.Label("04010101.0d010201.01010900")
	OP1b = klv.Label("04010101.0d010201.01020900")
)

// Essence container labels.
var (
	MultipleContainer     = klv.Label("04010103.0d010301.027f0100")
	UncompressedContainer = klv.Label("04010101.0d010301.02057f01") // any raster; bytes 15 and 16 can name one
	JPEG2000P1Container   = klv.Label("0401010d.0d010301.020c0600")
	JPEG2000I1Container   = klv.Label("0401010d.0d010301.020c0300")
	JPEG2000I2Container   = klv.Label("0401010d.0d010301.020c0400")
	FFV1Container         = klv.Label("0401010d.0d010301.02230100")
	BWFContainer          = klv.Label("04010101.0d010301.02060100")
	VBIContainer          = klv.Label("04010109.0d010301.020d0000")
	ANCContainer          = klv.Label("04010109.0d010301.020e0000")
	TimedTextContainer    = klv.Label("0401010a.0d010301.02130101")
	STLContainer          = klv.Label("0401010a.0d010301.03010000")
	EncryptedContainer    = klv.Label("04010107.0d010301.020b0100")
)

// Essence codings.
var (
	UYVYCoding     = klv.Label("0401010a.04010201.01020101")
	V210Coding     = klv.Label("0401010a.04010201.01020201")
	JPEG2000Coding = klv.Label("0401010d.04010202.03010100") // byte 16 is 10h plus the broadcast profile level
	FFV1v3Coding   = klv.Label("0401010d.04010202.03090400")
	PCMCoding      = klv.Label("0401010a.04020201.01000000")
	STLCoding      = klv.Label("0401010d.04030101.01000000")
)

// Colour.
var (
	Primaries525   = klv.Label("04010106.04010101.03010000")
	Primaries625   = klv.Label("04010106.04010101.03020000")
	Primaries709   = klv.Label("04010106.04010101.03030000")
	Equations601   = klv.Label("04010101.04010101.02010000")
	Equations709   = klv.Label("04010101.04010101.02020000")
	TransferRec709 = klv.Label("04010101.04010101.01020000") // BT.601 has the same curve
)

// Data definitions.
var (
	PictureData     = klv.Label("04010101.01030202.01000000")
	SoundData       = klv.Label("04010101.01030202.02000000")
	DataData        = klv.Label("04010101.01030202.03000000")
	TimecodeData    = klv.Label("04010101.01030201.01000000")
	DescriptiveData = klv.Label("04010101.01030201.10000000")
)

// Descriptive metadata schemes and the labels that they use.
var (
	CoreScheme          = klv.Label("04010101.0d010701.07010000")
	GSPScheme           = klv.Label("04010101.0d010701.07020000")
	GSPScheme2017       = klv.Label("04010101.0d010701.07020100") // as AS-07 prints it; read, never written
	SegmentationScheme  = klv.Label("04010101.0d010701.07030000")
	CryptographicScheme = klv.Label("04010107.0d010401.02010100")
	TextBasedScheme     = klv.Label("0401010c.0d010401.04010100")

	SystemItemCarriage = klv.Label("04010101.0d0e0101.07040101")
	CRC32CAlgorithm    = klv.Label("04010101.0d0e0101.07040201")
	// MICCarriage2017 is the MICCarriage property as AS-07 prints it; read, never written.
	MICCarriage2017 = klv.Label("01010101.0d0e0101.07040100")
)

// DateTimeKindLabel names ST 12 timecode at a rate. No label exists above 30
// frames a second, where a codeword serves two frames, so half the rate is named.
func DateTimeKindLabel(base int, fractional, drop, userBits bool) klv.UL {
	label := klv.Label("04010101.04040102.01010000")
	if userBits {
		label[13] = 2
	}
	if base > 30 {
		base /= 2
	}
	label[14] = map[int]byte{24: 2, 25: 3, 30: 5}[base]
	if fractional {
		label[14]--
		if drop {
			label[15] = 1
		}
	}
	return label
}

// Named is a label with its symbol.
type Named struct {
	Symbol string
	Label  klv.UL
}

func layout(symbol, id string) Named {
	return Named{symbol, klv.Label("04010101.0d0e0101.070204" + id)}
}

// AudioLayouts lists AS-07 appendix B.2; the symbols lack the prefix "AudioLayout".
var AudioLayouts = []Named{
	layout("Silence", "01"), layout("Unknown", "02"),
	layout("1TrackUndef", "03"), layout("2TrackUndef", "04"), layout("3TrackUndef", "05"), layout("4TrackUndef", "06"),
	layout("1TrackAudio", "07"), layout("2TracksAudio", "08"), layout("1TrackAudio1TrackTimecode", "09"),
	layout("3TracksAudio", "0a"), layout("2TrackAudio1TrackTimecode", "0b"), layout("4TrackAudio", "0c"),
	layout("3TrackAudio1TrackTimecode", "0d"),
	layout("EBU48_2a", "10"), layout("EBU123_4b", "11"), layout("EBU123_4c", "12"),
	layout("EBU123_16c", "13"), layout("EBU123_16d", "14"), layout("EBU123_16f", "15"),
	layout("ST377_4MCA", "20"),
}

func channel(symbol, id string) Named { return Named{symbol, klv.Label("0401010d.030201" + id)} }

// AudioChannels lists the ST 377-4 channel labels; the symbols lack the prefix "ch".
var AudioChannels = []Named{
	channel("L", "01.00000000"),
	channel("R", "02.00000000"),
	channel("C", "03.00000000"),
	channel("LFE", "04.00000000"),
	channel("Ls", "05.00000000"),
	channel("Rs", "06.00000000"),
	channel("Lss", "07.00000000"),
	channel("Rss", "08.00000000"),
	channel("Lrs", "09.00000000"),
	channel("Rrs", "0a.00000000"),
	channel("Lc", "0b.00000000"),
	channel("Rc", "0c.00000000"),
	channel("Cs", "0d.00000000"),
	channel("HI", "0e.00000000"),
	channel("VIN", "0f.00000000"),
	channel("M1", "20.01000000"),
	channel("M2", "20.02000000"),
	channel("Lt", "20.03000000"),
	channel("Rt", "20.04000000"),
	channel("Lst", "20.05000000"),
	channel("Rst", "20.06000000"),
	channel("S", "20.07000000"),
}

// SymbolOf finds a label in a table. It returns "" if it is not there.
func SymbolOf(table []Named, label klv.UL) string {
	for _, n := range table {
		if n.Label.Is(label) {
			return n.Symbol
		}
	}
	return ""
}

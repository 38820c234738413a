package mxf

import (
	"cmp"
	"fmt"

	"recorderd/internal/format/klv"
)

var labelNames = []Named{
	{"Picture", PictureData},
	{"Sound", SoundData},
	{"Data", DataData},
	{"Timecode", TimecodeData},
	{"Descriptive metadata", DescriptiveData},
	{"UYVY", UYVYCoding},
	{"v210", V210Coding},
	{"FFV1 version 3", FFV1v3Coding},
	{"PCM", PCMCoding},
	{"EBU STL subtitles", STLCoding},
	{"525-line primaries", Primaries525},
	{"625-line primaries", Primaries625},
	{"BT.709 primaries", Primaries709},
	{"BT.601 equations", Equations601},
	{"BT.709 equations", Equations709},
	{"BT.709 transfer", TransferRec709},
	{"AS-07 Core", CoreScheme},
	{"AS-07 GSP", GSPScheme},
	{"AS-07 GSP", GSPScheme2017},
	{"AS-07 Segmentation", SegmentationScheme},
	{"ST 429-6 cryptographic", CryptographicScheme},
	{"RP 2057 text", TextBasedScheme},
	{"system item", SystemItemCarriage},
	{"CRC-32C", CRC32CAlgorithm},
	{"EBU STL stream", STLContainer},
}

// mapping is a kind of generic container, which byte 14 of its label names.
type mapping struct {
	name string
	// at is the index of the label's byte that gives the wrapping, and frame lists the
	// values that mean frame wrapping. If at is 0, the essence is always frame-wrapped.
	at    int
	frame string
}

var mappings = map[byte]mapping{
	0x01: {name: "D-10"},
	0x02: {"DV", 15, "\x01"},
	0x03: {name: "D-11"},
	0x04: {"MPEG", 15, "\x01"},
	0x05: {"Uncompressed pictures", 15, "\x01"},
	0x06: {"PCM sound", 14, "\x01\x03"},
	0x07: {"MPEG PES", 15, "\x01"},
	0x08: {"MPEG PS", 15, "\x01"},
	0x09: {"MPEG TS", 15, "\x01"},
	0x0a: {"A-law sound", 14, "\x01"},
	0x0b: {"Encrypted essence", 14, "\x01"},
	0x0c: {"JPEG 2000", 14, "\x01\x03\x04\x06"},
	0x0d: {name: "VBI lines"},
	0x0e: {name: "Ancillary packets"},
	0x0f: {"AVC", 15, "\x01"},
	0x10: {"AVC", 15, "\x01"},
	0x11: {"VC-3", 14, "\x01"},
	0x12: {"VC-1", 14, "\x01"},
	0x13: {"Timed text", 14, ""},
	0x15: {"VC-2", 14, "\x01"},
	0x1c: {"ProRes", 14, "\x01"},
	0x23: {"FFV1", 14, "\x01"},
	0x7f: {"Interleaved essence", 14, ""},
}

// Mapping names the kind of essence that a container label stands for, and says whether it is frame-wrapped.
func Mapping(label klv.UL) (name string, frameWrapped bool) {
	m, known := mappings[label[13]]
	if !known || !label.HasPrefix(MultipleContainer, 13) {
		return "", false
	}
	wrapping := label[m.at]
	if label[13] == UncompressedContainer[13] {
		wrapping &= 3 // the registered labels keep the rate in the other bits
	}
	for _, value := range []byte(m.frame) {
		frameWrapped = frameWrapped || value == wrapping
	}
	return m.name, frameWrapped || m.at == 0
}

// PatternName names an operational pattern (ST 377-1 §8). It returns "" for any other label.
func PatternName(label klv.UL) string {
	item := label[12]
	packages := label[13]
	switch {
	case !label.HasPrefix(OP1a, 12):
		return ""
	case item >= 1 && item <= 3 && packages >= 1 && packages <= 3:
		return fmt.Sprintf("OP%d%c", item, 'a'+packages-1)
	case item == 0x10:
		return "OP-Atom"
	case item > 0x10 && item <= 0x7f:
		return fmt.Sprintf("specialized pattern %02xh", item)
	}
	return ""
}

// LabelName names a label for people. It returns "" if it is not known.
func LabelName(label klv.UL) string {
	container, frameWrapped := Mapping(label)
	if frameWrapped {
		container += ", frame-wrapped"
	}
	return cmp.Or(
		container,
		PatternName(label),
		SymbolOf(labelNames, label),
		SymbolOf(AudioLayouts, label),
		SymbolOf(AudioChannels, label),
	)
}

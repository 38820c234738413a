package mxf

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/klv"
	"recorderd/timecode"
)

// ErrSystemItemCRC reports a system item that fails the CRC in its frame record.
var ErrSystemItemCRC = errors.New("mxf: the system item fails its own checksum")

// SystemItem is the ST 394 system scheme 1 element that begins a content package.
type SystemItem struct {
	Timecodes []timecode.Word // the master first
	Hashes    []uint32        // one for each essence element, in order
	HashTag   uint16
	Record    FrameRecord
	HasRecord bool // false in other writers' files
}

// FrameRecord describes the content package that holds it, so that an interrupted
// file can be closed from its packages alone. It is the last item of the system
// item, under FrameRecordTag:
//
//	version (1) | Flags (2) | Recording (4) | Frame (4) | Durable (4) | Size (4) |
//	Samples (4) | Audible (2) | LTCChannel (1) | VITCLine (2) |
//	Labels (1) | Guessed (1) | Recounted (1) | CardAsSent (4) |
//	Unreadable (1) | DriftPPM (2) | Coded (16) | zeros | CRC-32C (4)
//
// With many audio tracks, their hashes leave no room for Coded. Its short form then has the channels that
// are coded (2), those that are the second of a pair (2), and one byte of Coded that stands for all.
// Version 0.1.0 wrote zeros from Labels on.
// The CRC covers all of the system item before it, key and length included.
type FrameRecord struct {
	Flags      uint16
	Recording  uint32 // distinguishes this file's packages from stale blocks of another file
	Frame      uint32
	Durable    uint32 // frames that were synced when this one was written
	Size       uint32 // of the content package, with its fill
	Samples    uint32 // audio samples that were inserted or discarded at this frame
	Audible    uint16 // a bit for each stored channel that holds more than noise
	LTCChannel uint8  // the stored channel that holds the LTC, from 1; 0 if none does
	VITCLine   uint16
	Labels     LabelBits
	// Guessed has a bit for each kind of source timecode whose drop-frame flag may be a guess.
	// Recounted has a bit for each kind whose flag was changed because the count proved it wrong.
	Guessed, Recounted uint8
	CardAsSent         [4]byte // the time address in the card's word, if that was recounted
	Unreadable         uint8   // capture.Waveforms
	DriftPPM           int16
	// Coded has a byte for each stored channel that holds ST 337 data. Bits 0 to 4 are the data type; bits 5
	// and 6 are 1, 2 or 3 for words of 16, 20 or 24 bits; bit 7 marks the second channel of a pair.
	Coded [16]byte
}

// LabelBits hold the facts about a frame that affect the file's header metadata.
type LabelBits uint8

// The LabelBits. Files store them, so their values must never change.
const (
	ShapeKnown       LabelBits = 1 << iota // Wide and SecondFieldFirst are valid
	Wide                                   // this picture is 16:9
	SecondFieldFirst                       // its field order is the reverse of its mode's
	FixedAspect                            // the user gave the file's aspect
	StartFromSource                        // the master timecode follows the source's
	FaintLTC                               // the LTC is so weak that it may only leak from another track
)

const (
	frameRecordVersion = 1
	frameRecordSize    = 28 + 4 // at least
	labelsSize         = 3 + 4
	signalsSize        = 3 + 16
	shortSignalsSize   = 3 + 5
	secondOfPair       = 0x80
)

// AppendTo appends the system item as a KLV packet of exactly size bytes,
// padding the frame record to reach it.
func (s *SystemItem) AppendTo(b []byte, size int) []byte {
	be := binary.BigEndian
	start := len(b)
	b = klv.AppendHeader(b, SystemItemKey, int64(size-klv.HeaderSize))
	b = klv.AppendItemHeader(b, TimecodeArrayTag, 8+8*len(s.Timecodes))
	b = klv.AppendBatchHeader(b, len(s.Timecodes), 8)
	for _, w := range s.Timecodes {
		b = append(b, w[:]...)
	}
	b = klv.AppendItemHeader(b, s.HashTag, 8+4*len(s.Hashes))
	b = klv.AppendBatchHeader(b, len(s.Hashes), 4)
	for _, hash := range s.Hashes {
		b = be.AppendUint32(b, hash)
	}
	r := &s.Record
	length := start + size - len(b) - 4
	b = klv.AppendItemHeader(b, FrameRecordTag, length)
	b = append(b, frameRecordVersion)
	b = be.AppendUint16(b, r.Flags)
	for _, n := range [...]uint32{r.Recording, r.Frame, r.Durable, r.Size, r.Samples} {
		b = be.AppendUint32(b, n)
	}
	b = be.AppendUint16(b, r.Audible)
	b = append(b, r.LTCChannel)
	b = be.AppendUint16(b, r.VITCLine)
	spare := length - frameRecordSize
	if spare >= labelsSize {
		b = append(b, byte(r.Labels), r.Guessed, r.Recounted)
		b = append(b, r.CardAsSent[:]...)
		spare -= labelsSize
	}
	if spare >= signalsSize {
		b = be.AppendUint16(append(b, r.Unreadable), uint16(r.DriftPPM))
		b = append(b, r.Coded[:]...)
		spare -= signalsSize
	} else if spare >= shortSignalsSize {
		b = be.AppendUint16(append(b, r.Unreadable), uint16(r.DriftPPM))
		b = r.appendShortCoded(b)
		spare -= shortSignalsSize
	}
	for range spare {
		b = append(b, 0)
	}
	return be.AppendUint32(b, crc32c.Update(0, b[start:]))
}

func (r *FrameRecord) appendShortCoded(b []byte) []byte {
	var coded, second uint16
	var kind byte
	for channel, c := range r.Coded {
		if c != 0 {
			coded |= 1 << channel
			second |= uint16(c/secondOfPair) << channel
			kind = cmp.Or(kind, c&^secondOfPair)
		}
	}
	b = binary.BigEndian.AppendUint16(b, coded)
	return append(binary.BigEndian.AppendUint16(b, second), kind)
}

func (r *FrameRecord) parseShortCoded(b []byte) {
	coded := binary.BigEndian.Uint16(b)
	second := binary.BigEndian.Uint16(b[2:])
	for channel := range r.Coded {
		if coded>>channel&1 != 0 {
			r.Coded[channel] = b[4] | byte(second>>channel&1)*secondOfPair
		}
	}
}

// Parse reads the system item packet at the start of b, reusing s's slices.
// With ErrSystemItemCRC it still fills s.
func (s *SystemItem) Parse(b []byte) error {
	*s = SystemItem{Timecodes: s.Timecodes[:0], Hashes: s.Hashes[:0]}
	key, items, after, err := klv.Cut(b)
	if err != nil {
		return err
	}
	for len(items) > 0 {
		tag, value, rest, err := klv.CutItem(key, items)
		if err != nil {
			return err
		}
		items = rest
		switch tag {
		case TimecodeArrayTag:
			value, err = klv.ParseBatch(value, 8)
			for w := range slices.Chunk(value, 8) {
				s.Timecodes = append(s.Timecodes, timecode.Word(w))
			}
		case HashArrayTag, AltHashArrayTag:
			s.HashTag = tag
			value, err = klv.ParseBatch(value, 4)
			for hash := range slices.Chunk(value, 4) {
				s.Hashes = append(s.Hashes, binary.BigEndian.Uint32(hash))
			}
		case FrameRecordTag:
			err = s.parseRecord(value, b[:len(b)-len(after)-len(rest)])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// parseRecord parses the record's value b. Packet is the system item up to the end of the record.
func (s *SystemItem) parseRecord(b, packet []byte) error {
	if len(b) < frameRecordSize {
		return fmt.Errorf("%w: a frame record of %d bytes, need %d", klv.ErrShort, len(b), frameRecordSize)
	}
	be := binary.BigEndian
	s.HasRecord = true
	s.Record = FrameRecord{
		Flags:      be.Uint16(b[1:]),
		Recording:  be.Uint32(b[3:]),
		Frame:      be.Uint32(b[7:]),
		Durable:    be.Uint32(b[11:]),
		Size:       be.Uint32(b[15:]),
		Samples:    be.Uint32(b[19:]),
		Audible:    be.Uint16(b[23:]),
		LTCChannel: b[25],
		VITCLine:   be.Uint16(b[26:]),
	}
	if len(b) >= frameRecordSize+labelsSize {
		s.Record.Labels = LabelBits(b[28])
		s.Record.Guessed = b[29]
		s.Record.Recounted = b[30]
		s.Record.CardAsSent = [4]byte(b[31:])
	}
	if spare := len(b) - frameRecordSize - labelsSize; spare >= shortSignalsSize {
		s.Record.Unreadable = b[35]
		s.Record.DriftPPM = int16(be.Uint16(b[36:]))
		if spare >= signalsSize {
			s.Record.Coded = [16]byte(b[38:])
		} else {
			s.Record.parseShortCoded(b[38:])
		}
	}
	if end := len(packet) - 4; crc32c.Update(0, packet[:end]) != be.Uint32(packet[end:]) {
		return ErrSystemItemCRC
	}
	return nil
}

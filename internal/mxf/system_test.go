package mxf

import (
	"encoding/hex"
	"hash/crc32"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"recorderd/timecode"
)

func TestCRCIsCastagnoliInPiecesOfAnySize(t *testing.T) {
	if got := CRC(0, []byte("123456789")); got != 0xe3069283 {
		t.Errorf("the check value is %08x", got)
	}
	b, source := make([]byte, 3<<20), rand.NewChaCha8([32]byte{})
	_, _ = source.Read(b)
	for random, i := rand.New(source), 0; i < 2000; i++ {
		piece, before := b[random.IntN(64):][:random.IntN(2<<random.IntN(21))], random.Uint32()
		if got, want := CRC(before, piece), crc32.Update(before, crc32.MakeTable(crc32.Castagnoli), piece); got != want {
			t.Fatalf("%d bytes after %08x give %08x, not %08x", len(piece), before, got, want)
		}
	}
}

var systemItem = SystemItem{
	Timecodes: []timecode.Word{{0x12, 0x10, 0x58, 0x09}}, Hashes: []uint32{0x8bcffa3c, 0x89451255}, HashTag: HashArrayTag,
	Record: FrameRecord{1, 2, 3, 4, 5, 6, 7, 8, 9}, HasRecord: true,
}

func TestSystemItemIsLaidOutAsAS07PrintsIt(t *testing.T) {
	b := systemItem.AppendTo(nil, 128)
	const want = "060e2b34025301010d01030114020100" + "8300006c" + "01020010" + "0000000100000008" + "1210580900000000" +
		"ffff0010" + "0000000200000004" + "8bcffa3c89451255" + "fffd"
	var got SystemItem
	if err := got.Parse(b); err != nil || len(b) != 128 || !strings.HasPrefix(hex.EncodeToString(b), want) || !reflect.DeepEqual(got, systemItem) {
		t.Errorf("%x gives %+v, %v", b, got, err)
	}
}

func FuzzSystemItem(f *testing.F) {
	f.Add(systemItem.AppendTo(nil, 128))
	f.Fuzz(func(t *testing.T, b []byte) {
		var s SystemItem
		if err := s.Parse(b); err == nil && 8*len(s.Timecodes)+4*len(s.Hashes) > len(b) {
			t.Errorf("%d timecodes and %d hashes come out of %d bytes", len(s.Timecodes), len(s.Hashes), len(b))
		}
	})
}

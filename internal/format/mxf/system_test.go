package mxf

import (
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"recorderd/timecode"
)

var systemItem = SystemItem{
	Timecodes: []timecode.Word{{0x12, 0x10, 0x58, 0x09}}, Hashes: []uint32{0x8bcffa3c, 0x89451255}, HashTag: HashArrayTag,
	Record:    FrameRecord{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, [4]byte{13, 14, 15, 16}, 17, -18, [16]byte{15: 19}},
	HasRecord: true,
}

func TestSystemItemIsLaidOutAsAS07PrintsIt(t *testing.T) {
	b := systemItem.AppendTo(nil, 128)
	const want = "060e2b34025301010d01030114020100" + "8300006c" + "01020010" + "0000000100000008" + "1210580900000000" +
		"ffff0010" + "0000000200000004" + "8bcffa3c89451255" + "fffd"
	var got SystemItem
	if err := got.Parse(b); err != nil || len(b) != 128 || !strings.HasPrefix(hex.EncodeToString(b), want) ||
		!reflect.DeepEqual(got, systemItem) {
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

package indexer_test

import (
	"fmt"
	"os"
	"testing"

	"recorderd/indexer"
	"recorderd/internal/testutil/testenv"
)

func newTable(slices int) *indexer.Table {
	return indexer.NewTable(
		indexer.Segment{
			EditRateNum: 25,
			EditRateDen: 1,
			IndexSID:    2,
			BodySID:     1,
			SliceCount:  slices,
			Deltas:      []indexer.Delta{{}},
		},
	)
}

func TestAnIndexSplitsAt65535Bytes(t *testing.T) {
	const slices, fit = 17, (65535 - 8) / (11 + 4*17) // ST 377-1 §11.2
	for entries, wantSegments := range map[int]int{1: 1, fit: 1, fit + 1: 2, 3000: 4} {
		table := newTable(slices)
		for i := range entries {
			table.Add(int64(i)<<24, append(make([]uint32, slices-1), uint32(i)))
		}
		b := table.Flush(nil)
		if len(b) != table.Size(entries) {
			t.Errorf("%d entries take %d bytes, but Size says %d", entries, len(b), table.Size(entries))
		}
		uids := map[[16]byte]bool{}
		next := int64(0)
		for len(b) > 0 {
			s, rest, err := indexer.ParseSegment(b)
			if err != nil || b[5] != 0x53 || s.StartPosition != next || s.Duration != int64(len(s.Entries)) {
				t.Fatalf("at entry %d: starts at %d, lasts %d, %v", next, s.StartPosition, s.Duration, err)
			}
			for _, e := range s.Entries {
				if e.StreamOffset != next<<24 || int64(e.SliceOffsets[slices-1]) != next || e.Flags != 0x80 {
					t.Fatalf("entry %d is %+v", next, e)
				}
				next++
			}
			uids[s.InstanceUID] = true
			b = rest
		}
		if len(uids) != wantSegments || next != int64(entries) {
			t.Errorf("%d entries came back as %d in %d segments, want %d", entries, next, len(uids), wantSegments)
		}
	}
}

func TestFFmpegsIndexIsRead(t *testing.T) {
	path := t.TempDir() + "/ffmpeg.mxf"
	testenv.Run(t, "ffmpeg", "-f", "lavfi", "-i", "testsrc=d=0.4:r=25", "-pix_fmt", "yuv420p", path)
	b, err := os.ReadFile(path)
	for ; err == nil && len(b) >= 16; b = b[1:] {
		if indexer.IsSegment([16]byte(b)) {
			if s, _, err := indexer.ParseSegment(b); err != nil || len(s.Entries) != 10 || s.EditRateNum != 25 ||
				s.Entries[9].StreamOffset == 0 {
				t.Fatalf("%+v, %v", s, err)
			}
			return
		}
	}
	t.Fatal("found no segment", err)
}

func FuzzParseSegment(f *testing.F) {
	table := newTable(1)
	table.Add(0, []uint32{7})
	f.Add(table.Flush(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		s, _, _ := indexer.ParseSegment(b)
		for _, e := range s.Entries {
			if len(e.SliceOffsets) != s.SliceCount || 11*len(s.Entries) > len(b) {
				t.Fatalf("%d bytes gave %+v", len(b), s)
			}
		}
	})
}

func ExampleTable() {
	table := indexer.NewTable(indexer.Segment{EditRateNum: 25, EditRateDen: 1, IndexSID: 2, BodySID: 1})
	table.Add(0, nil)
	table.Add(4096, nil)
	segment, _, err := indexer.ParseSegment(table.Flush(nil))
	fmt.Println(segment.Duration, segment.Entries[1].StreamOffset, err)
	// Output: 2 4096 <nil>
}

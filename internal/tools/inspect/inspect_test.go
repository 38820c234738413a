package inspect

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"strings"
	"testing"

	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/wrapper"
)

func summarize(t *testing.T, b []byte) (*Summary, string) {
	s, err := Reader(t.Context(), bytes.NewReader(b), int64(len(b)))
	testenv.Check(t, err)
	var text strings.Builder
	testenv.Check(t, s.Print(&text))
	return s, text.String()
}

func dump(t *testing.T, b []byte) string {
	var text strings.Builder
	testenv.Check(t, Dump(t.Context(), bytes.NewReader(b), int64(len(b)), func(n Node) error {
		_, err := fmt.Fprintln(&text, n)
		return err
	}))
	return text.String()
}

var contains = testenv.Contains

func TestTheSummaryHasWhatWasRecorded(t *testing.T) {
	d := mxftest.WithAllExtras(t, mxftest.Describe(t, "486i29.97"))
	s, text := summarize(t, mxftest.Record(t, d, 5, func(n int64, f *wrapper.Frame) {
		if n == 2 {
			f.Faults = 1
			f.Timecodes[timecode.LTC] = timecode.Absent
		}
	}))
	for _, c := range [][2]any{
		{*s.Format,
			Format{"486i29.97", 720, 486, true, "bottom field first", "4:3", "UYVY", "4:2:2", 8, "525-line primaries", "1000"}},
		{[]any{s.Frames, s.Pattern, s.Status, len(s.Tracks), len(s.Parts), len(s.Problems)},
			[]any{int64(5), "OP1b", "closed and complete", 6, 7, 0}},
		{[]string{s.Metadata.Identifier, s.Metadata.Title, s.Metadata.AudioLayout},
			[]string{"tape-42", d.Metadata.Title, "ST377_4MCA"}},
		{s.Metadata.Supplementary, d.Extras.Supplementary},
		{s.Timecodes[0].Runs, []Run{{0, 5, "01:00:00:00", "01:00:00:04"}}},
		{s.Timecodes[1].Runs, []Run{{0, 2, "10:00:00:00", "10:00:00:01"}, {3, 2, "10:00:00:03", "10:00:00:04"}}},
		{s.Segments, []Segment{{1, 2, 0, 1, "01:00:00:00", "bars"}, {2, 2, 2, 1, "01:00:00:02", ""}}},
		{*s.Integrity, Integrity{Checksum: "CRC-32C", Carriage: "system item", Cipher: "none"}},
	} {
		if !reflect.DeepEqual(c[0], c[1]) {
			t.Errorf(" got %+v\nwant %+v", c[0], c[1])
		}
	}
	contains(t, text, d.Metadata.Title, "BVW-75", "chL, DialNorm -27", "from frame 3: 10:00:00:03", "notes é.txt",
		`@value\n2`, "dropped", "frame 2, 01:00:00:02, 1 frame")
}

// guarded fails a read that lies wholly within a picture.
type guarded struct {
	*bytes.Reader
	pictures []mxfread.Extent
	read     int
}

func (g *guarded) ReadAt(b []byte, offset int64) (int, error) {
	for _, e := range g.pictures {
		if offset < e.End() && offset+int64(len(b)) > e.Offset {
			return 0, errors.New("essence was read")
		}
	}
	g.read += len(b)
	return g.Reader.ReadAt(b, offset)
}

func TestTheSummaryReadsNoEssence(t *testing.T) {
	b := mxftest.Record(t, mxftest.WithAllExtras(t, mxftest.Tiny(t)), 500)
	g := &guarded{Reader: bytes.NewReader(b)}
	for _, c := range mxftest.Contents(t, mxftest.Open(t, b)) {
		g.pictures = append(g.pictures, c.Packets[1].Value())
	}
	if s, err := Reader(t.Context(), g, g.Size()); err != nil || s.Frames != 500 || g.read > 300<<10 {
		t.Errorf("%d bytes were read: %v", g.read, err)
	}
}

func TestDamageThatIsMetIsNamed(t *testing.T) {
	b := mxftest.Record(t, mxftest.Tiny(t), 3)
	_, text := summarize(t, b[:len(b)/2])
	contains(t, text, "cut short", "486p23.98")
	clear(b[:100_000])
	_, text = summarize(t, b)
	contains(t, text, "the header is damaged", "486p23.98")
}

func TestTheDumpNamesUnknownPropertiesFromTheFilesOwnDefinitions(t *testing.T) {
	b := mxftest.Record(t, mxftest.WithAllExtras(t, mxftest.Tiny(t)), 2)
	contains(t, dump(t, b), "header partition: closed and complete", "entry 1: offset 8192", "timecode 0: 01:00:00:01",
		"essence element: 41 bytes", "random index pack")
	// Under labels that no register has, the set and its property are dark to this program.
	b = bytes.ReplaceAll(b, mxf.DeviceModel.UL[8:], []byte("\x0e\x7fdarker"))
	b = bytes.ReplaceAll(b, mxf.Device.Key[8:], []byte("\x0e\x7fdarkly"))
	contains(t, dump(t, b), `AS_07_Core_DMS_DeviceModel: "BVW-75"`, " AS_07_DMS_Device  @")
}

func TestSamplesOfOtherWriters(t *testing.T) {
	want := [][2]string{
		{"Historical VITC  05:00:00;00", "broken reference"},
		{"OP-Atom", "MobAttributeList"},
		{"closed and complete", "open and incomplete"},
		{"application/xml, 256 bytes", "UTF8TextData"},
		{"chL chR sgST", "Clipster"},
		{"576i25", "system item"},
		{"1080p23.98", "J2CLayout: 590a550a560a"},
		{"00:00:00:00 to 00:00:00:01", "MCATagSymbol"},
	}
	for i, name := range mxftest.Samples {
		b, err := os.ReadFile(testenv.Sample(t, name))
		testenv.Check(t, err)
		_, text := summarize(t, b)
		contains(t, text, want[i][0])
		contains(t, dump(t, b), want[i][1])
	}
}

func FuzzInspect(f *testing.F) {
	for _, b := range mxftest.FuzzSeeds(f) {
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		s, err := Reader(t.Context(), bytes.NewReader(b), int64(len(b)))
		if err != nil {
			return
		}
		var text strings.Builder
		testenv.Check(t, errors.Join(s.Print(&text), json.NewEncoder(io.Discard).Encode(s)))
		if strings.ContainsRune(text.String()+dump(t, b), '\x1b') {
			t.Error("an escape character reaches the terminal")
		}
	})
}

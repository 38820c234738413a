package verify

import (
	"fmt"
	"slices"
	"testing"

	"recorderd/internal/format/mxf"
	"recorderd/internal/testutil/mxftest"
	"recorderd/timecode"
	"recorderd/vanc"
	"recorderd/wrapper"
)

// These tests hold the writer to the rules that a file cannot show by itself, because they depend on what came in.

func written(t *testing.T, d wrapper.Description, change func(int64, *wrapper.Frame)) *mxf.Set {
	b := mxftest.Record(t, d, 4, change)
	if r := run(t, b, Options{}); !r.OK {
		t.Fatal(r.Findings)
	}
	return mxftest.Open(t, b).Metadata.Preface
}

func TestAFDIsInTheDescriptorOnlyWhileItIsConstant(t *testing.T) {
	const absent = -1
	for _, c := range []struct {
		given string
		sent  []byte
		want  int64
	}{{"", nil, 0}, {"1001", nil, 9 << 3}, {"1001", []byte{10, 10, 10, 10}, 10 << 3}, {"", []byte{10, 10, 8, 8}, absent}} {
		d := mxftest.Tiny(t)
		d.Metadata.AFD = c.given
		s := written(t, d, func(n int64, f *wrapper.Frame) {
			if c.sent != nil {
				f.ANC = vanc.Layout{}.AppendANC(nil, &vanc.Received{Packet: vanc.AFD{Code: c.sent[n]}.Packet(11, nil)})
			}
		}).First(mxf.PictureDescriptor)
		if has := s.Has(mxf.ActiveFormatDescriptor); has != (c.want != absent) ||
			has && s.Int(mxf.ActiveFormatDescriptor) != c.want {
			t.Errorf("%+v gives %x", c, s.Bytes(mxf.ActiveFormatDescriptor))
		}
	}
}

func TestTheAudioLayoutIsFoundButSurroundIsNeverGuessed(t *testing.T) {
	for audible, want := range map[int]string{0: "Silence", 1: "1TrackUndef", 4: "4TrackUndef", 6: "Unknown"} {
		d := mxftest.Tiny(t)
		d.Format.Channels = 6
		preface := written(t, d, func(_ int64, f *wrapper.Frame) {
			for samples := range slices.Chunk(f.Sound, 6) {
				clear(samples[audible:])
			}
		})
		got := mxf.SymbolOf(mxf.AudioLayouts, preface.First(mxf.CoreFramework).Label(mxf.AudioTrackLayout))
		if got != want || preface.First(mxf.MCALabelSubDescriptor) != nil {
			t.Errorf("%d channels of audio give %s", audible, got)
		}
	}
	d := mxftest.Tiny(t)
	d.Metadata.AudioLayout = "ST377_4MCA"
	if d.Check() == nil {
		t.Error("the MCA layout is taken with no channel labels")
	}
}

func TestEachPlaceOfATimecodeIsLabelled(t *testing.T) {
	packages := written(t, mxftest.Describe(t, "576i25"), func(_ int64, f *wrapper.Frame) {
		f.LTCChannel = 2
		f.Timecodes[timecode.ATCVITC2] = f.Timecodes[timecode.LTC]
	}).All(mxf.SourcePackage)
	for i, want := range []string{
		"[Master 1/0 Sys_0 0/0 ATC_VITC2 0/3 Sys_3 0/3 ATC 5/2 LTC 0/5 Sys_5 0/5 LTC 4/0]", // the ANC track's channel is DBB1
		"[Master 1/0 ATC_VITC2 0/3 LTC 0/5]",
	} {
		var places []string
		for _, s := range packages[i].All(mxf.TimecodeLabelSubDescriptor) {
			places = append(
				places,
				fmt.Sprintf(
					"%s %d/%d",
					s.Text(mxf.DateTimeSymbol),
					s.Int(mxf.DateTimeEssenceTrackID),
					s.Int(mxf.DateTimeChannelID),
				),
			)
		}
		if got := fmt.Sprint(places); got != want {
			t.Errorf(" got %s\nwant %s", got, want)
		}
	}
}

func TestUYVYHasThePropertiesThatItsLabelImplies(t *testing.T) {
	s := written(t, mxftest.Describe(t, "576i25"), func(int64, *wrapper.Frame) {}).First(mxf.CDCIDescriptor)
	if got := fmt.Sprintf("%x %x", s.Bytes(mxf.ReversedByteOrder), s.Bytes(mxf.PaddingBits)); got != "00 0000" {
		t.Errorf("ReversedByteOrder and PaddingBits are %q", got)
	}
}

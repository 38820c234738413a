package record_test

import (
	"io"
	"testing"
	"testing/synctest"

	"recorderd/capture"
	"recorderd/internal/record"
	"recorderd/internal/testutil/st337"
	"recorderd/report"
)

func TestOnlyASourceWithRawLinesGetsAVBITrackAt525(t *testing.T) {
	for _, raw := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			source := live(io.EOF, play(ntsc, 0, 3))
			source.info.RawLines = raw
			same(t, "VBI", newRig(t, source, record.Config{}).record(record.Job{})[0].Description.VBI, raw)
		})
	}
}

func TestALaterFileKeepsCodedAudioWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := live(io.EOF, play(ntsc, 0, 3), play(pal, 3, 8))
		for i := range source.deliveries[3:] {
			source.deliveries[3+i].to = 0 // edit gives the audio
		}
		source.edit = func(_ int64, f *capture.Frame, _ *capture.Info) {
			if f.Format == pal {
				f.Sound = make([]int32, 2*1920)
				st337.Stream{Bits: 20, Type: st337.DolbyE, Period: 1920}.Put(f.Sound, 2)
			}
		}
		r := newRig(t, source, record.Config{})
		var masks []uint32
		r.Tap(func(v *record.View) { masks = append(masks, v.Coded) })
		files := r.record(record.Job{SampleBits: 16})
		same(t, "bits", []int{files[0].Description.SampleBits, files[1].Description.SampleBits}, []int{16, 24})
		same(t, "coded audio", files[1].runs(report.CodedAudio), [][2]int64{{0, 5}})
		same(t, "verdict", files[1].Report.Verdict, report.Warnings)
		same(t, "the monitor's masks", masks, []uint32{0, 0, 0, 3, 3, 3, 3, 3})
	})
}

package record_test

import (
	"io"
	"testing"
	"testing/synctest"

	"recorderd/capture"
	"recorderd/internal/input/metadata"
	"recorderd/internal/record"
	"recorderd/timecode"
	"recorderd/wrapper"
)

func TestEachFileHasItsOwnStartShapeAndSettings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		second := play(ntsc, 10, 20)
		for i := range second {
			second[i].at += pal.Rate.Duration(10) - ntsc.Rate.Duration(10)
		}
		source := live(io.EOF, play(pal, 0, 10), second)
		source.edit = func(frame int64, f *capture.Frame, info *capture.Info) {
			f.NoSignal = frame < 3
			f.Wide = frame >= 3 && frame < 12
			f.SecondFieldFirst = frame >= 3 && frame < 10
			mode := "auto"
			if !f.NoSignal {
				mode = f.Format.Mode.String()
			}
			info.Settings = []capture.Setting{{Name: "mode", Value: mode}}
			if frame != 10 {
				f.Timecode = timecode.Timecode{Hour: 2, Frame: int(frame)}.Word(f.Format.Rate.Base())
			}
		}
		job := record.Job{Metadata: metadata.Values{StartFromSource: true}}
		files := newRig(t, source, record.Config{}).record(job)
		var got []string
		for _, file := range files {
			r := file.Report
			got = append(got, r.StartTimecode, r.AspectRatio, r.FieldOrder, r.SourceSettings["mode"])
			same(t, "the description's start", file.Description.Start.String(), r.StartTimecode)
		}
		same(t, "files", got, []string{
			"02:00:00:00", "16:9", "bottom field first", "576i25",
			"02:00:00:10", "4:3", "bottom field first", "486i29.97",
		})
		same(t, "changes in the first", files[0].runs(wrapper.AspectChange), [][2]int64(nil))
		same(t, "changes in the second", files[1].runs(wrapper.AspectChange), [][2]int64{{2, 0}})
	})
}

func TestACardsWrongDropFrameGuessIsCorrected(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := live(io.EOF, play(ntsc, 0, 8))
		source.edit = func(frame int64, f *capture.Frame, _ *capture.Info) {
			label := timecode.FromFrames(60*30-5+frame, 30, false)
			label.Drop = frame < 5
			f.Timecode = label.Word(30)
			f.Timecodes = append(f.Timecodes, capture.CardTimecode{Kind: timecode.VITC, Word: f.Timecode})
		}
		job := record.Job{Metadata: metadata.Values{StartFromSource: true}}
		report := newRig(t, source, record.Config{}).record(job)[0].Report
		same(t, "start", report.StartTimecode, "00:00:59:25")
		same(t, "timecodes", report.Timecodes, []wrapper.TimecodeSummary{
			{Source: "VITC", First: "00:00:59:25", Last: "00:01:00:02"},
			{Source: "Card", First: "00:00:59:25", Last: "00:01:00:02"},
		})
	})
}

func TestADeckReplacesOnlyTheCardsDeckTimecodeThatItHas(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		label := func(hour int, frame uint64) timecode.Word {
			return timecode.Timecode{Hour: hour, Frame: int(frame)}.Word(25)
		}
		source := live(io.EOF, play(pal, 0, 6))
		source.edit = func(_ int64, f *capture.Frame, _ *capture.Info) {
			f.Timecodes = append(f.Timecodes, capture.CardTimecode{Kind: timecode.Deck, Word: label(1, f.Counter)})
		}
		config := record.Config{DeckTimecode: func(f *capture.Frame) timecode.Word {
			if f.Counter < 3 {
				return timecode.Absent
			}
			return label(2, f.Counter)
		}}
		report := newRig(t, source, config).record(record.Job{})[0].Report
		same(t, "timecodes", report.Timecodes,
			[]wrapper.TimecodeSummary{{Source: "Deck", First: "01:00:00:00", Last: "02:00:00:05", Breaks: 1}})
	})
}

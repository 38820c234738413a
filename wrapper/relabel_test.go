package wrapper_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/tools/inspect"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// followSource describes a file of tiny pictures whose master timecode follows the source's.
func followSource(t testing.TB, mode string) wrapper.Description {
	d := describe(t, mode, capture.V210, 0)
	d.Coding = tiny(t).Coding
	d.StartFromSource = true
	return d
}

// lateTape has no signal at first, in frames that claim a timecode and an aspect. Then it is 16:9.
type lateTape struct {
	wrapper.Description
	leadIn int64
	first  timecode.Timecode // after the lead-in
}

func newLateTape(t testing.TB, mode string, leadIn int64, first string) lateTape {
	label, err := timecode.Parse(first)
	check(t, err)
	return lateTape{followSource(t, mode), leadIn, label}
}

func (l lateTape) label(n int64) timecode.Timecode {
	base := l.Format.Rate.Base()
	return timecode.FromFrames(l.first.Frames(base)+n-l.leadIn, base, l.first.Drop)
}

func (l lateTape) frame(n int64) *wrapper.Frame {
	f := &wrapper.Frame{Picture: &wrapper.Picture{}, Timecodes: timecode.NoTimecodes()}
	f.Picture.Set([]byte("picture"))
	f.Shape = wrapper.Shape{Known: true, Wide: n >= l.leadIn, SecondFieldFirst: n >= l.leadIn}
	if n < l.leadIn {
		f.Faults = capture.NoSignal
		f.Timecodes[timecode.Card] = timecode.Word{}
		return f
	}
	f.Timecodes[timecode.Card] = l.label(n).Word(l.Format.Rate.Base())
	return f
}

func writeFrames(t testing.TB, w *wrapper.Writer, end int64, frame func(int64) *wrapper.Frame) {
	t.Helper()
	for w.Frames() < end {
		check(t, w.WriteFrame(frame(w.Frames())))
	}
}

// closeAndVerify closes w. Verifying holds each system item's master timecode against the header's.
func closeAndVerify(t testing.TB, w *wrapper.Writer, path string) *wrapper.Report {
	t.Helper()
	report, err := w.Close()
	check(t, err)
	r := open(t, path)
	same(t, "start in the header", r.Description().Start.String(), report.StartTimecode)
	check(t, r.Close())
	return report
}

func TestTheStartIsCountedBackFromTheFirstGoodTimecode(t *testing.T) {
	for _, c := range []struct{ mode, first, want string }{
		{"576i25", "10:00:00:00", "09:59:59:12"},
		{"576i25", "00:00:00:03", "23:59:59:15"},
		{"486i29.97", "01:01:00;05", "01:00:59;20"},
		{"486i29.97", "01:01:00:05", "01:00:59:22"},
		{"720p59.94", "00:00:00;02", "23:59:59;49"},
	} {
		_, dir := simulatedFolder(t)
		tape := newLateTape(t, c.mode, 13, c.first)
		w := begin(t, dir+"/a.mxf", tape.Description)
		writeFrames(t, w, 14, tape.frame)
		same(t, "start while recording", w.Description().Start.String(), c.want)
		writeFrames(t, w, 16, tape.frame)
		report := closeAndVerify(t, w, dir+"/a.mxf")
		same(t, "start", report.StartTimecode, c.want)
		same(t, "aspect", report.AspectRatio, "16:9")
		same(t, "verdict: "+report.Summary, report.Verdict, wrapper.Clean)
	}
}

func TestATimecodeThatSticksGivesWayToOneThatRuns(t *testing.T) {
	for frames, want := range map[int64]string{8: "10:00:00:20", 16: "10:00:00:10"} {
		_, dir := simulatedFolder(t)
		tape := newLateTape(t, "576i25", 0, "10:00:00:20")
		w := begin(t, dir+"/a.mxf", tape.Description)
		writeFrames(t, w, frames, func(n int64) *wrapper.Frame { return tape.frame(max(n-10, 0)) })
		same(t, "start", closeAndVerify(t, w, dir+"/a.mxf").StartTimecode, want)
	}
}

func TestAfterFiveMinutesTheStartStaysZero(t *testing.T) {
	const fiveMinutes = 5 * 60 * 25
	for _, c := range []struct {
		leadIn, frames int64
		start, warning string
	}{
		{fiveMinutes - 1, fiveMinutes + 2, "09:55:00:01", ""},
		{fiveMinutes, fiveMinutes + 2, "00:00:00:00", "five minutes"},
		{9, 5, "00:00:00:00", "no source timecode came"},
	} {
		_, dir := simulatedFolder(t)
		tape := newLateTape(t, "576i25", c.leadIn, "10:00:00:00")
		w := begin(t, dir+"/a.mxf", tape.Description)
		writeFrames(t, w, c.frames, tape.frame)
		report := closeAndVerify(t, w, dir+"/a.mxf")
		same(t, "start", report.StartTimecode, c.start)
		warned := slices.ContainsFunc(report.Events, func(e wrapper.Event) bool {
			return e.Kind == wrapper.Warning && strings.Contains(e.Note, c.warning)
		})
		same(t, "warned", warned, c.warning != "")

		// A close that was cut off just before the rename does not warn twice.
		check(t, diskOf(dir+"/a.mxf").Rename(dir+"/a.mxf", dir+"/a.mxf"+wrapper.PartSuffix, false))
		again, err := recoverPart(dir+"/a.mxf"+wrapper.PartSuffix, wrapper.RecoverOptions{})
		check(t, err)
		same(t, "warnings", again.Totals[wrapper.Warning], report.Totals[wrapper.Warning])
	}
}

// The tape is non-drop, and its card calls it drop-frame until the minute's end.
func TestRelabellingSurvivesAPowerCutAtAnyPoint(t *testing.T) {
	const leadIn, proof, frames = 2, 5, 7
	tape := newLateTape(t, "486i29.97", leadIn, "01:00:59:27")
	truth := func(n int64) *wrapper.Frame {
		f := tape.frame(n)
		f.Timecodes[timecode.Card][4] = 0x42 // user bits
		f.Timecodes[timecode.VITC] = f.Timecodes[timecode.Card]
		f.GuessedDrop[timecode.Card] = true
		f.GuessedDrop[timecode.VITC] = true
		return f
	}
	guessed := func(n int64) *wrapper.Frame {
		f := truth(n)
		if n >= leadIn && n < proof {
			f.Timecodes[timecode.Card][0] |= 0x40
			f.Timecodes[timecode.VITC][0] |= 0x40
		}
		return f
	}
	sim, dir := simulatedFolder(t)
	path := dir + "/a.mxf"
	w := begin(t, path, tape.Description)
	writeFrames(t, w, frames, guessed)
	check(t, w.Sync())
	random := rand.New(rand.NewPCG(1, 2))
	cuts := cutAtEveryChange(sim, random, w.Durable, func() {
		_, err := w.Close()
		check(t, err)
	})
	recoverIt := func() {
		if !diskOf(dir + "/a.mxf").Exists(path) {
			_, err := recoverPart(path+wrapper.PartSuffix, wrapper.RecoverOptions{})
			check(t, err)
		}
	}
	// The first cut is before any relabelling, so its recovery does all of that and is cut in turn.
	useDisk(dir, cuts[0].disk)
	cuts = append(cuts[1:], cutAtEveryChange(cuts[0].disk, random, w.Durable, recoverIt)...)
	for _, c := range cuts {
		useDisk(dir, c.disk)
		recoverIt()
		r := open(t, path)
		report, err := r.Report()
		check(t, err)
		same(t, "start", report.StartTimecode, "01:00:59:25")
		same(t, "shape", report.AspectRatio+" "+report.FieldOrder, "16:9 top field first")
		same(t, "breaks", runs(report, wrapper.TimecodeBreak), [][2]int64(nil))
		for n := range int64(frames) {
			f, err := r.Next()
			check(t, err)
			same(t, "timecodes", f.Timecodes, truth(n).Timecodes)
		}
		check(t, r.Close())
	}
}

func TestTheOpenHeaderFollowsTheFrames(t *testing.T) {
	sim, dir := simulatedFolder(t)
	tape := newLateTape(t, "576i25", 3, "10:00:00:03")
	w := begin(t, dir+"/a.mxf", tape.Description)
	writeFrames(t, w, 4, tape.frame)
	part, err := sim.Snapshot().Open(dir + "/a.mxf" + wrapper.PartSuffix)
	check(t, err)
	size, err := part.Size()
	check(t, err)
	summary, err := inspect.Reader(t.Context(), part, size)
	check(t, err)
	same(t, "aspect", summary.Format.AspectRatio, "16:9")
	same(t, "picture format", summary.Metadata.PictureFormat, "576i 16:9 (25 Hz fps)")
	same(t, "start", summary.Timecodes[0].Start, "10:00:00:00")
}

func TestTheShapeIsThatOfMostFramesEvenWithoutAJournal(t *testing.T) {
	// Frames 0 and 1 are 4:3, 2 to 9 are lost, and 10 to 12 are 16:9 with the other field order.
	frame := func(n int64) *wrapper.Frame {
		f := &wrapper.Frame{Picture: &wrapper.Picture{}, Timecodes: timecode.NoTimecodes()}
		f.Picture.Set([]byte("picture"))
		f.Shape = wrapper.Shape{Known: n < 2 || n >= 10, Wide: n >= 10, SecondFieldFirst: n >= 10}
		return f
	}
	for fixed, want := range map[bool]string{false: "16:9", true: "4:3"} {
		sim, dir := simulatedFolder(t)
		path := dir + "/a.mxf"
		d := followSource(t, "576i25")
		d.StartFromSource = false
		d.FixedAspect = fixed
		w := begin(t, path, d)
		writeFrames(t, w, 13, frame)
		killed := sim.Snapshot()
		closed := closeAndVerify(t, w, path)
		same(t, "verdict", closed.Verdict, wrapper.Warnings)

		useDisk(dir, killed)
		check(t, killed.Remove(path+wrapper.PartSuffix+".journal"))
		recovered, err := recoverPart(path+wrapper.PartSuffix, wrapper.RecoverOptions{})
		check(t, err)
		for _, report := range []*wrapper.Report{closed, recovered} {
			same(t, "shape", report.AspectRatio+" "+report.FieldOrder, want+" bottom field first")
			same(t, "changes", runs(report, wrapper.AspectChange), [][2]int64{{10, 0}})
		}
		r := open(t, path)
		same(t, "wide in the header", r.Description().Wide, !fixed)
		same(t, "field order in the header", r.Description().SecondFieldFirst, true)
	}
}

func TestAmendedExtrasSurviveAKill(t *testing.T) {
	sim, dir := simulatedFolder(t)
	d := tiny(t)
	d.Extras.SourceSettings = map[string]string{"mode": "auto"}
	w := begin(t, dir+"/a.mxf", d)
	write(t, w, d, 2)
	want := map[string]string{"mode": "576i25", "input": "sdi"}
	check(t, w.Amend(wrapper.Extras{SourceSettings: want}))
	check(t, w.Sync())
	useDisk(dir, sim.Snapshot())
	report, err := recoverPart(dir+"/a.mxf"+wrapper.PartSuffix, wrapper.RecoverOptions{})
	check(t, err)
	same(t, "settings", report.SourceSettings, want)
}

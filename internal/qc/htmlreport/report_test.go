package htmlreport

import (
	"regexp"
	"strings"
	"testing"

	"recorderd/internal/qc/analysis"
	"recorderd/wrapper"
)

func render(t *testing.T, r *wrapper.Report, found *analysis.Findings) string {
	html, err := Render(r, found, Master{})
	if err != nil {
		t.Fatal(err)
	}
	return string(html)
}

func TestTextStaysTextAndNothingIsLoaded(t *testing.T) {
	const markup = `"><script src=//example.org></script>`
	html := render(t, &wrapper.Report{
		File:          markup,
		Title:         markup,
		Identifier:    markup,
		Notes:         []string{markup},
		Verdict:       wrapper.Losses,
		Summary:       "It is short.",
		Mode:          "576i25",
		Frames:        50,
		StartTimecode: "10:00:00:00",
		AudioChannels: 1,
		Events: []wrapper.Event{
			{Kind: wrapper.Mark, Frame: 5, Note: markup, Timecode: "10:00:00:05", SourceTimecode: "01:02:03:04"},
		},
	}, &analysis.Findings{
		Seconds: make([]analysis.Second, 2),
		Illustrations: map[analysis.EventKey]analysis.Thumbnail{
			{Kind: wrapper.Mark, Frame: 5}: {Frame: 6, JPEG: []byte("x")},
		},
	})
	if strings.Contains(html, "<script") || strings.Contains(html, "ZgotmplZ") {
		t.Error(html)
	}
	for _, link := range regexp.MustCompile(`(?:src|href)="(.{5})`).FindAllStringSubmatch(html, -1) {
		if link[1] != "data:" && link[1][0] != '#' {
			t.Errorf("the page refers to %s", link[0])
		}
	}
	if !regexp.MustCompile(
		`(?s)<h1>Incomplete.*It is short.*Timeline.*10:00:01:00.*Luma.*alt="Frame 6".*Events.*10:00:00:05.*01:02:03:04`).
		MatchString(html) {
		t.Errorf("something is missing or out of order in %s", html)
	}
}

func TestTwelveHoursOfAFlappingFaultStaySmall(t *testing.T) {
	const seconds, events = 12 * 3600, 100_000
	r := &wrapper.Report{
		Mode:          "576i25",
		Frames:        seconds * 25,
		StartTimecode: "00:00:00:00",
		AudioChannels: 4,
		Totals: map[wrapper.Kind]wrapper.Total{
			wrapper.NoSignal: {Events: events, Frames: events},
			wrapper.Dropped:  {Events: 1, Frames: 1},
		},
	}
	for i := range int64(events) {
		r.Events = append(r.Events, wrapper.Event{Kind: wrapper.NoSignal, Frame: 10 * i, Frames: 1})
	}
	r.Events = append(r.Events,
		wrapper.Event{Kind: wrapper.Dropped, Frame: r.Frames - 1, Frames: 1, Timecode: "11:59:59:24"})
	found := &analysis.Findings{Seconds: make([]analysis.Second, seconds)}
	found.Seconds[777] = analysis.Second{Pictures: 25, LumaMin: 256, LumaMean: 512, LumaMax: 768}
	html := render(t, r, found)
	for _, want := range []string{
		"11:59:59:24", "The last 99750 are only in the JSON", `class="band" d="M1.73 25.0H1.83V75.0H1.73Z"`,
	} {
		if !strings.Contains(html, want) {
			t.Errorf("no %s", want)
		}
	}
	if len(html) > 3<<20 {
		t.Errorf("%d bytes", len(html))
	}
}

func TestLevelsAsCSV(t *testing.T) {
	got := levelsCSV([]analysis.Second{
		{
			Pictures:   25,
			LumaMin:    64,
			LumaMean:   400,
			LumaMax:    940,
			ChromaMean: 9,
			ChromaPeak: 336,
			Peak:       [16]int8{-18},
			RMS:        [16]int8{-20},
		},
		{},
	}, 1)
	want := "second,pictures,luma_min,luma_mean,luma_max,chroma_mean,chroma_peak,peak_1,rms_1\n" +
		"0,25,64,400,940,9,336,-18,-20\n1,0,,,,,,0,0\n"
	if string(got) != want {
		t.Errorf("%s", got)
	}
}

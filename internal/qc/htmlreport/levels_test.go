package htmlreport

import (
	"fmt"
	"testing"

	"recorderd/internal/qc/analysis"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

func TestLevelsAreReadBackFromThePage(t *testing.T) {
	seconds := []analysis.Second{
		{Pictures: 25, LumaMin: 64, LumaMean: 100, LumaMax: 900},
		{Pictures: 25, LumaMin: 60, LumaMean: 300, LumaMax: 800},
		{},
	}
	for i := range seconds {
		seconds[i].Peak[0] = int8(-30 + i)
	}
	r := &report.Report{Mode: "576i25", Frames: 75, Seconds: 3, AudioChannels: 1, StartTimecode: "00:00:00:00"}
	page, err := Render(r, &analysis.Findings{Seconds: seconds}, Master{})
	testenv.Check(t, err)
	testenv.Same(t, "columns", fmt.Sprint(ReadLevels(page, 2)), "[{0 2 [60 200 900] [-29]} {2 1 [] [-28]}]")
	testenv.Same(t, "of no page", len(ReadLevels(nil, 2)), 0)
}

func FuzzReadLevels(f *testing.F) {
	f.Add([]byte("second\n0,1,2,3,4,5,6,7,8\n1,0,,,,,,7,8\n"))
	f.Fuzz(func(t *testing.T, table []byte) {
		page := fmt.Sprintf(`<a download="levels.csv" href="%s">`, dataURL("text/csv", table))
		if columns := ReadLevels([]byte(page), 3); len(columns) > 3 {
			t.Errorf("%d columns", len(columns))
		}
	})
}

package record

import (
	"sync/atomic"

	"recorderd/capture"
	"recorderd/internal/contain"
	"recorderd/report"
)

// When the writer is behind, every 8th picture is still analysed, so that auto-stop sees black.
const analyseEvery = 8

// analysisInput is one call of Analyzer.Frame.
type analysisInput struct {
	picture []byte
	audio   []int32
	ltc     int
	coded   uint32 // a bit for each stored channel that holds ST 337 data
	faults  capture.Faults
}

// analysis runs an Analyzer on a goroutine of its own. If the Analyzer panics, it is switched off.
type analysis struct {
	analyzer Analyzer
	inputs   chan analysisInput
	done     chan struct{} // gets a value for each input, and is closed at the end
	failed   atomic.Bool
	note     func(report.Event, bool)
	frames   atomic.Int64
}

// startAnalysis returns nil if the job has no analysis.
func startAnalysis(out *outputFile) *analysis {
	newAnalyzer := out.recording.job.NewAnalyzer
	if newAnalyzer == nil {
		return nil
	}
	a := &analysis{inputs: make(chan analysisInput), done: make(chan struct{}, 1), note: out.note}
	a.use(func() { a.analyzer = newAnalyzer(out.Description, out.note) })
	go a.run(a.inputs)
	return a
}

func (a *analysis) use(f func()) {
	if a.failed.Load() {
		return
	}
	err := contain.Run(f)
	if err != nil && !a.failed.Swap(true) {
		note := "analysis is switched off from here, so tape faults may go unreported: " + err.Error()
		a.note(report.Event{Kind: report.Warning, Frame: a.frames.Load(), Note: note}, true)
	}
}

func (a *analysis) run(inputs <-chan analysisInput) {
	for input := range inputs {
		a.use(func() { a.analyzer.Frame(input.picture, input.audio, input.ltc, input.faults) })
		a.frames.Add(1)
		a.done <- struct{}{}
	}
	a.use(func() { a.analyzer.Finish() })
	close(a.done)
}

// wait returns when the last input has been analysed.
func (a *analysis) wait() {
	if a != nil {
		<-a.done
	}
}

func (a *analysis) stop() {
	if a != nil && a.inputs != nil {
		close(a.inputs)
		<-a.done
		a.inputs = nil
	}
}

func (a *analysis) black() (black bool) {
	if a != nil {
		a.use(func() { black = a.analyzer.Black() })
	}
	return black
}

func (a *analysis) requestThumbnail(kind report.Kind) {
	if a != nil {
		a.use(func() { a.analyzer.RequestThumbnail(kind) })
	}
}

// result returns the Analyzer, or nil if there is none whose findings can be trusted.
func (a *analysis) result() Analyzer {
	if a == nil || a.failed.Load() {
		return nil
	}
	return a.analyzer
}

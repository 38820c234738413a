package record

import (
	"sync/atomic"

	"recorderd/internal/contain"
	qc "recorderd/internal/qc/analysis"
	"recorderd/report"
)

// When the writer is behind, every 8th picture is still analysed, so that auto-stop sees black.
const analyseEvery = 8

// analysis runs an Analyzer on a goroutine of its own. If the Analyzer panics, it is switched off.
type analysis struct {
	analyzer Analyzer
	inputs   chan *qc.Input
	done     chan struct{} // gets a value for each input, and is closed at the end
	failed   atomic.Bool
	note     func(report.Event, bool)
	frames   atomic.Int64
	measured report.Analysis // after stop
}

// startAnalysis returns nil if the job has no analysis.
func startAnalysis(out *outputFile) *analysis {
	job := &out.recording.job
	if job.NewAnalyzer == nil {
		return nil
	}
	file := qc.File{
		Description: out.Description, SourceChannels: out.sourceChannels, StoredChannels: out.storedChannels(),
		Elapsed: out.elapsed, AfterProgramme: out.afterProgramme, SheetDuration: job.SheetDuration,
	}
	a := &analysis{inputs: make(chan *qc.Input), done: make(chan struct{}, 1), note: out.note}
	a.use(func() { a.analyzer = job.NewAnalyzer(file, out.note) })
	go a.run(a.inputs)
	return a
}

// use calls f, unless there is no Analyzer that works.
func (a *analysis) use(f func()) {
	if a == nil || a.failed.Load() {
		return
	}
	err := contain.Run(f)
	if err != nil && !a.failed.Swap(true) {
		note := "analysis is switched off from here, so tape faults may go unreported: " + err.Error()
		a.note(report.Event{Kind: report.Warning, Frame: a.frames.Load(), Note: note}, true)
	}
}

func (a *analysis) run(inputs <-chan *qc.Input) {
	for input := range inputs {
		a.use(func() { a.analyzer.Frame(input) })
		a.frames.Add(1)
		a.done <- struct{}{}
	}
	close(a.done)
}

// wait returns when the last input has been analysed.
func (a *analysis) wait() {
	if a != nil {
		<-a.done
	}
}

// stop ends the analysis. isLast says that the recording goes on in no other file.
func (a *analysis) stop(isLast bool) {
	if a != nil && a.inputs != nil {
		close(a.inputs)
		<-a.done
		a.inputs = nil
		a.use(func() { a.measured = a.analyzer.Finish(isLast) })
	}
}

// ask returns the Analyzer's answer to a question, or otherwise if there is none.
func (a *analysis) ask(question func(Analyzer) bool, otherwise bool) bool {
	answer := otherwise
	a.use(func() { answer = question(a.analyzer) })
	return answer
}

func (a *analysis) requestThumbnail(e report.Event) {
	a.use(func() { a.analyzer.RequestThumbnail(e) })
}

func (a *analysis) lineUp() (l *report.LineUp) {
	a.use(func() { l = a.analyzer.LineUp() })
	return l
}

// result returns the Analyzer, or nil if there is none whose findings can be trusted.
func (a *analysis) result() Analyzer {
	if a == nil || a.failed.Load() {
		return nil
	}
	return a.analyzer
}

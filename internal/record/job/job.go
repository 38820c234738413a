// Package job turns a channel's configuration into a running channel's, and
// into its jobs, in the same way for `record` and for the daemon.
package job

import (
	"cmp"
	"context"
	"time"

	"recorderd/capture"
	"recorderd/config"
	"recorderd/internal/contain"
	"recorderd/internal/input/metadata"
	"recorderd/internal/input/units"
	"recorderd/internal/qc/analysis"
	"recorderd/internal/qc/htmlreport"
	"recorderd/internal/qc/lineup"
	"recorderd/internal/record"
	"recorderd/internal/record/source"
	"recorderd/report"
	"recorderd/wrapper"
)

// Channel configures a channel's source and ring.
func Channel(c config.Channel) record.Config {
	channel := record.Config{
		Open:   func(ctx context.Context) (capture.Source, error) { return source.Open(ctx, c.Source, c.CardOptions()) },
		Buffer: time.Duration(c.Buffer), PreRoll: time.Duration(c.PreRoll), Compress: c.Codec != string(wrapper.Uncompressed),
	}
	if c.Analysis {
		channel.NewLineUpMeter = func(f capture.Format) *analysis.LineUpMeter {
			return analysis.NewLineUpMeter(f, analysisSettings(c.Recording))
		}
	}
	return channel
}

func analysisSettings(r config.Recording) analysis.Settings {
	return analysis.Settings{
		Black:   time.Duration(r.BlackAfter),
		Freeze:  time.Duration(r.FreezeAfter),
		Silence: time.Duration(r.SilenceAfter),
		Off:     r.DetectorsOff.Kinds(),
		Tolerances: lineup.Tolerances{
			BlackIRE: r.BlackTolerance, WhiteIRE: r.WhiteTolerance, ChromaPercent: r.ChromaTolerance,
			HueDegrees: r.HueTolerance, ToneDB: r.ToneTolerance,
		},
	}
}

// New makes the job that records to path. Later layers of metadata win. Files
// that go beside the recording and cannot be written are reported to onError.
func New(r config.Recording, path string, onError func(error), layers ...map[string]string) (record.Job, error) {
	if err := r.Check(); err != nil {
		return record.Job{}, err
	}
	values, err := metadata.Parse(metadata.Merge(layers...))
	if err != nil {
		return record.Job{}, err
	}
	channels, err := units.ParseChannels(r.AudioChannels)
	j := record.Job{
		Path: path, PreRoll: time.Duration(r.PreRoll), AutoStop: time.Duration(r.AutoStop),
		AudioChannels: channels, SampleBits: r.AudioBits, Mono: r.AudioTracks == "mono",
		PlainHeader: r.Header == "plain",
		AltHashTag:  r.ChecksumTag == "fffe" || r.ChecksumTag == "auto" && r.Header == "plain",
		Metadata:    values, Extras: wrapper.Extras{TimedTextBeside: r.TimedText == "beside"},
	}
	if err != nil {
		return j, err
	}
	if r.Analysis {
		j.NewAnalyzer = func(f analysis.File, note func(report.Event, bool)) record.Analyzer {
			return analysis.New(f, analysisSettings(r), note)
		}
	}
	j.OnClosed = func(f record.File) {
		var err error
		panicked := contain.Run(func() { err = writeHTMLReport(f) })
		if err = cmp.Or(panicked, err); err != nil {
			onError(err)
		}
	}
	err = useCodec(&j, wrapper.Codec(r.Codec))
	return j, err
}

func writeHTMLReport(f record.File) error {
	var found *analysis.Findings
	if a, ok := f.Analyzer.(*analysis.Analyzer); ok {
		found = a.Findings()
	}
	return htmlreport.Write(f.Path, f.Report, found)
}

package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"recorderd/capture"
	"recorderd/config"
	"recorderd/internal/contain"
	"recorderd/internal/input/batch"
	"recorderd/internal/input/metadata"
	"recorderd/internal/input/textfile"
	"recorderd/internal/record"
	"recorderd/internal/record/job"
	"recorderd/internal/record/sourcespec"
	"recorderd/internal/service/logging"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/fixity"
	"recorderd/report"
	"recorderd/wrapper"
)

type recordCommand struct {
	Source   string          `required:"" placeholder:"SRC" help:"decklink-direct:N, decklink:N, aja:N, gst:PIPELINE, feed:PATH, fake, fake:MODE or fake:FILE.toml."`
	Output   string          `required:"" short:"o" placeholder:"NAME.mxf" help:"The file to create."`
	Frames   *int64          `placeholder:"N" help:"Stop after this many frames."`
	Duration config.Duration `placeholder:"D" help:"Stop after this time, such as 90m or 1:30:00."`
	Config   string          `placeholder:"FILE" help:"Read settings from a config: [recording], [metadata], and the [[channel]] that has this source."`
	Verify   bool            `help:"Read the file back, verify it, and write its .md5 and .sha256."`
	Force    bool            `help:"Replace the file if it exists."`

	Meta      string   `placeholder:"FILE" help:"Read metadata from a TOML, JSON or XML file."`
	Set       []string `sep:"none" placeholder:"KEY=VALUE" help:"Set one metadata value. Repeatable."`
	Attach    []string `sep:"none" placeholder:"FILE" help:"Embed a file. Repeatable."`
	Subtitles string   `placeholder:"FILE" help:"Embed TTML or EBU STL as timed text."`

	Codec         string           `placeholder:"C" help:"The picture codec: uncompressed, ffv1 or j2k."`
	AudioChannels string           `placeholder:"LIST" help:"The audio channels to store: 1-4, 1,2,7-8, all or none."`
	AudioBits     int              `placeholder:"N" help:"Bits per audio sample: 24 or 16."`
	AudioTracks   string           `placeholder:"KIND" help:"The layout of audio tracks: stereo or mono."`
	TimedText     string           `placeholder:"WHERE" help:"Where to store timed text: embedded, or beside (in NAME.ttml, which keeps the MXF file OP1a)."`
	Header        string           `placeholder:"KIND" help:"full, or plain for readers that stop at what they do not know, such as embARC and bmx."`
	Buffer        config.Duration  `placeholder:"D" help:"How long the disk may stall before a picture is lost (default 4s)."`
	AutoStop      *config.Duration `placeholder:"D" help:"Stop when there has been black or no signal for this long."`
	NoAnalysis    bool             `help:"Do not look for faults of the tape, and measure neither line-up nor loudness."`
	jsonFlag

	Card cardFlags `embed:"" group:"Flags for a card:"`
}

// loadConfig returns the default config if path is empty.
func (e *env) loadConfig(path string) (*config.Config, error) {
	if path == "" {
		return config.Default(), nil
	}
	c, err := config.Load(path)
	if err != nil {
		return nil, usageError(err)
	}
	logging.SetLevel(c.Log.Level)
	for _, warning := range c.Warnings {
		e.log.Warn().Msg(warning)
	}
	return c, nil
}

func override[T comparable](setting *T, flag T) {
	if flag != *new(T) {
		*setting = flag
	}
}

// settings returns the channel's config, with the flags applied.
func (c *recordCommand) settings(from *config.Config) config.Channel {
	s := from.NewChannel("", c.Source)
	for _, configured := range from.Channels {
		if configured.Source == c.Source {
			s = configured
		}
	}
	c.Card.apply(&s)
	override(&s.Codec, c.Codec)
	override(&s.AudioChannels, c.AudioChannels)
	override(&s.AudioBits, c.AudioBits)
	override(&s.AudioTracks, c.AudioTracks)
	override(&s.TimedText, c.TimedText)
	override(&s.Header, c.Header)
	override(&s.Buffer, c.Buffer)
	if c.AutoStop != nil {
		s.AutoStop = *c.AutoStop
	}
	s.Analysis = s.Analysis && !c.NoAnalysis
	s.PreRoll = 0
	return s
}

// givenMetadata reads --meta, and then applies --set.
func (e *env) givenMetadata(path string, pairs []string) (map[string]string, error) {
	values := map[string]string{}
	if path != "" {
		file, guessed, err := metadata.Load(path)
		values = file
		if err != nil {
			return nil, fmt.Errorf("--meta: %w", err)
		}
		if guessed {
			e.log.Warn().Msgf("%s %s", path, textfile.GuessNote)
		}
	}
	set := map[string]string{}
	for _, pair := range pairs {
		key, value, ok := strings.Cut(pair, "=")
		if !ok {
			return nil, fmt.Errorf("--set %s: write KEY=VALUE", pair)
		}
		if err := metadata.Put(set, key, value); err != nil {
			return nil, fmt.Errorf("--set: %w", err)
		}
	}
	return metadata.Merge(values, set), nil
}

func (c *recordCommand) job(e *env, from *config.Config, s *config.Channel) (record.Job, error) {
	set, err := e.givenMetadata(c.Meta, c.Set)
	if err != nil {
		return record.Job{}, err
	}
	j, err := job.New(s.Recording, c.Output, e.printError, from.Metadata, s.Metadata, set)
	if err != nil {
		return j, err
	}
	j.Warnings = metadata.Misspelt(metadata.Merge(from.Metadata, s.Metadata, set))
	if c.Frames != nil {
		j.Frames = *c.Frames
		if j.Frames < 1 {
			return j, errors.New("--frames must be at least 1")
		}
	}
	info, err := os.Stat(c.Output)
	notRegular := err == nil && !info.Mode().IsRegular()
	if notRegular || strings.HasSuffix(c.Output, "/") || c.Output == "" {
		return j, fmt.Errorf("--output %q is not a file's name: give one such as tape042.mxf", c.Output)
	}
	if err := metadata.CheckNotTranscoded(c.Output); err != nil {
		return j, err
	}
	j.Duration = time.Duration(c.Duration)
	j.Replace = c.Force
	j.NameIsTaken = onSheet(from.Storage.Batch)
	j.Extras.Subtitles = c.Subtitles
	for _, path := range c.Attach {
		j.Extras.Attachments = append(j.Extras.Attachments, wrapper.Attachment{Path: path})
	}
	if c.Card != (cardFlags{}) && !sourcespec.IsCard(s.Source) {
		return j, fmt.Errorf("%q is not a card, so it takes none of a card's flags, such as --input or --mode", s.Source)
	}
	return j, sourcespec.Check(s.Source, s.CardOptions())
}

// onSheet returns a test for the names on the config's batch sheet.
// The sheet is read in the background, since its share may hang.
func onSheet(sheetPath string) func(path string) bool {
	if sheetPath == "" {
		return nil
	}
	var loaded atomic.Pointer[batch.Sheet]
	go func() {
		_ = contain.Run(func() { // without the sheet, a continuation still replaces no file
			if sheet, err := batch.Load(sheetPath); err == nil {
				loaded.Store(sheet)
			}
		})
	}()
	return func(path string) (listed bool) {
		if sheet := loaded.Load(); sheet != nil {
			_, listed = sheet.Find(fileset.Stem(filepath.Base(path)))
		}
		return listed
	}
}

func (c *recordCommand) Run(e *env) error {
	var settings config.Channel
	// A signal must end the command even if the config or the metadata is on a share that hangs.
	j, err := contain.Call(e.ctx, func() (record.Job, error) {
		from, err := e.loadConfig(c.Config)
		if err != nil {
			return record.Job{}, err
		}
		settings = c.settings(from)
		j, err := c.job(e, from, &settings)
		if err != nil {
			return j, usageError(err)
		}
		return j, nil
	})
	if err != nil {
		return err
	}
	eventLog := contain.NewPart("the log of events", e.printError)
	limiter := logging.NewEventLimiter(func(n logging.Notice) { _ = eventLog.Do(func() { logging.Event(&e.log, n) }) })
	setup := job.Channel(settings)
	setup.OnEvent = limiter.Add
	setup.OnSource = func(_ capture.Format, info capture.Info, _ error) {
		for _, limit := range info.Limits {
			e.log.Warn().Msg(limit)
		}
	}
	files, err := e.record(record.New(setup), j)
	limiter.Close()
	if len(files) == 0 {
		return explain(err)
	}
	for _, f := range files {
		fixity.Forget(f.Path)
	}
	if c.Verify {
		// The signal that stopped the recording does not stop the verification. A second signal does.
		ctx, stop := signal.NotifyContext(context.WithoutCancel(e.ctx), os.Interrupt, syscall.SIGTERM)
		defer stop()
		for _, f := range files {
			_, sealErr := e.seal(ctx, f.Path)
			err = errors.Join(err, sealErr)
		}
	}
	return e.printResults(files, c.JSON, err)
}

// record runs a channel for one job. A signal stops the recording, which then closes as usual.
func (e *env) record(c *record.Channel, j record.Job) ([]record.File, error) {
	r, err := c.Start(j)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(e.ctx))
	var running sync.WaitGroup
	running.Go(func() { c.Run(ctx) })
	defer running.Wait()
	defer cancel()
	defer context.AfterFunc(e.ctx, r.Stop)()
	hangUp := make(chan os.Signal, 1) // keep recording if the terminal closes
	signal.Notify(hangUp, syscall.SIGHUP)
	defer signal.Stop(hangUp)

	line := e.newProgress()
	defer line.clear()
	ticker := time.NewTicker(200 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-r.Done():
			return r.Result()
		case <-ticker.C:
			if line.terminal {
				line.show(func() string { return progressLine(r.Progress(), c.Status()) })
			}
		}
	}
}

func progressLine(p record.Progress, s record.Status) string {
	switch {
	case p.Closing:
		return "closing " + p.Path
	case p.Frames == 0:
		return "waiting for the first frame"
	}
	state := "REC"
	if !s.Signal {
		state = "NO SIGNAL"
	}
	return fmt.Sprintf(
		"%s  %s  %s  %d frames  lost %d  ring %.0f %%  %s",
		state,
		p.Description.Master(p.Frames-1),
		p.Description.Format.Mode,
		p.AllFrames,
		p.Lost,
		100*s.RingFill,
		filepath.Base(p.Path),
	)
}

// explain adds the remedy to an error that left no file, and picks its status.
func explain(err error) error {
	path := ""
	if cause, ok := errors.AsType[*fs.PathError](err); ok && (cause.Op == "create" || cause.Op == "open") {
		path = cause.Path
	}
	switch part := strings.HasSuffix(path, fileset.PartSuffix); {
	case errors.Is(err, capture.ErrSpec), errors.Is(err, wrapper.ErrDescription):
		return usageError(err)
	case errors.Is(err, fs.ErrExist) && part:
		return fmt.Errorf(
			"%s exists, and is being recorded or was interrupted: choose another name, or run recorderd recover on it",
			path,
		)
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("%s already exists: choose another name, or give --force to replace it", path)
	case part:
		return fmt.Errorf("cannot write in %s (%w): choose a folder that exists and that you can write in",
			filepath.Dir(path), errors.Unwrap(err))
	case errors.Is(err, wrapper.ErrFileSize):
		return fmt.Errorf("%w: choose another disk, or raise ulimit -f", err)
	case errors.Is(err, wrapper.ErrDiskFull):
		return fmt.Errorf("%w: free some space, or choose another disk", err)
	}
	return err
}

// recorded is the JSON that record prints: the first file's report, and those of all the files.
type recorded struct {
	*report.Report
	Files []*report.Report `json:"files"`
}

// printResults prints each file's verdict and gives the status of the worst.
func (e *env) printResults(files []record.File, asJSON bool, err error) error {
	var reports []*report.Report
	for _, f := range files {
		reports = append(reports, f.Report)
		if !asJSON {
			e.printVerdict(f.Path, f.Report)
		}
	}
	if asJSON {
		err = errors.Join(err, e.printJSON(recorded{reports[0], reports}))
	}
	return statusOf(reports, err)
}

func (e *env) printVerdict(path string, r *report.Report) {
	length := time.Duration(r.Seconds * float64(time.Second)).Round(10 * time.Millisecond)
	e.printf("%s: %d frames of %s (%s). %s\n", path, r.Frames, r.Mode, length, r.Summary)
	var settings []string
	for _, name := range slices.Sorted(maps.Keys(r.SourceSettings)) {
		settings = append(settings, name+" = "+r.SourceSettings[name])
	}
	if len(settings) > 0 {
		e.printf("  source: %s\n", strings.Join(settings, ", "))
	}
}

func statusOf(reports []*report.Report, err error) error {
	for _, r := range reports {
		if err == nil && r.Verdict == report.Losses {
			return exitError{status: exitLosses}
		}
	}
	return err
}

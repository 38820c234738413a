package wrapper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"recorderd/internal/contain"
	"recorderd/internal/format/crc32c"
	"recorderd/internal/signal/subtitle"
)

// maxSuppliedMemory is how much of a recording's attachments is kept in memory.
var maxSuppliedMemory int64 = 128 << 20

// These are the longest waits for a supplied file: to open it before a recording, and for each later step.
const (
	startLimit = 2 * time.Second
	readLimit  = 5 * time.Second
)

// Supplied is the attachments and subtitles of some Extras, as they were at one moment.
// Every file of a recording can embed them, whatever becomes of the originals.
type Supplied struct {
	attachments []*suppliedFile
	missing     []error

	subtitles        *suppliedSubtitles // may be nil
	subtitlesMissing error
}

type suppliedSubtitles struct {
	path     string
	document *subtitle.Document
	// files are the fonts and images. If the timed text is to lie beside the recording, the document comes first.
	files []*suppliedFile
}

// Load reads the attachments and subtitles, for Options.Supplied. It returns an ErrDescription if e cannot be stored
// or a file cannot be read. A file whose share hangs costs three seconds at most, and is then reported as missing.
func (e *Extras) Load() (*Supplied, error) { return e.load(startLimit, readLimit) }

func (e *Extras) load(openLimit, readLimit time.Duration) (*Supplied, error) {
	if err := e.checkValues(); err != nil {
		return nil, err
	}
	s := e.open(openLimit, readLimit)
	for _, err := range append([]error{s.subtitlesMissing}, s.missing...) {
		if err != nil && !errors.Is(err, errNoAnswer) {
			s.Release()
			return nil, fmt.Errorf("%w: %w", ErrDescription, err)
		}
	}
	s.keepInMemory(openLimit / 2)
	return s, nil
}

// open opens all the files at once, so that those that hang cost only one wait.
func (e *Extras) open(openLimit, readLimit time.Duration) *Supplied {
	ctx, cancel := context.WithTimeout(context.Background(), openLimit)
	defer cancel()
	var waits []func() (*suppliedFile, error)
	for _, a := range e.Attachments {
		waits = append(waits, inBackground(ctx, func() (*suppliedFile, error) { return openSupplied(a.Path, a.name()) }))
	}
	s := &Supplied{}
	if path, beside := e.Subtitles, e.TimedTextBeside; path != "" {
		var err error
		s.subtitles, err = inBackground(ctx, func() (*suppliedSubtitles, error) { return openSubtitles(path, beside) })()
		if err != nil {
			s.subtitlesMissing = attachError(path, err)
		}
	}
	for i, wait := range waits {
		if f, err := wait(); err != nil {
			s.missing = append(s.missing, attachError(e.Attachments[i].Path, err))
		} else {
			s.attachments = append(s.attachments, f)
		}
	}
	hung := &atomic.Bool{}
	for _, f := range s.files() {
		f.readLimit = readLimit
		f.hung = hung
	}
	return s
}

func openSubtitles(path string, beside bool) (s *suppliedSubtitles, err error) {
	s = &suppliedSubtitles{path: path}
	panicked := contain.Run(func() { s.document, err = subtitle.Load(path) })
	if err := cmp.Or(panicked, err); err != nil {
		return nil, err
	}
	parts := s.document.Resources
	if beside {
		parts = slices.Insert(slices.Clone(parts), 0, subtitle.Resource{Path: path, Name: filepath.Base(path)})
	}
	for _, part := range parts {
		f, err := openSupplied(part.Path, part.Name)
		if err != nil {
			release(s.files)
			return nil, attachError(part.Path, err)
		}
		if !beside {
			f.template.mime = part.MIME
		}
		s.files = append(s.files, f)
	}
	return s, nil
}

func (s *suppliedSubtitles) fingerprint() fingerprint {
	data := s.document.STL
	if data == nil {
		data = s.document.TTML
	}
	return fingerprint{Size: int64(len(data)), CRC: new(crc32c.Update(0, data))}
}

func (s *Supplied) files() []*suppliedFile {
	if s.subtitles == nil {
		return slices.Clone(s.attachments)
	}
	return slices.Concat(s.subtitles.files, s.attachments)
}

// keepInMemory reads the smallest files. Those that are too large or too slow for it stay open.
func (s *Supplied) keepInMemory(limit time.Duration) {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	files := s.files()
	slices.SortFunc(files, func(a, b *suppliedFile) int { return cmp.Compare(a.Size, b.Size) })
	var waits []func() ([]byte, error)
	room := maxSuppliedMemory
	for _, f := range files {
		room -= f.Size
		if was := f.fingerprint; room >= 0 {
			waits = append(waits, inBackground(ctx, func() ([]byte, error) { return f.readAll(was) }))
		}
	}
	for i, wait := range waits {
		if data, err := wait(); err == nil {
			files[i].keep(data)
		}
	}
}

// Release closes the files, once every Writer that has them is closed. It does nothing for nil.
func (s *Supplied) Release() {
	if s != nil {
		release(s.files())
	}
}

func release(files []*suppliedFile) {
	for _, f := range files {
		f.release()
	}
}

// subtitlesKey tells the parsed subtitles from the same file as an attachment.
func subtitlesKey(path string) string { return "subtitles " + absolute(path) }

// expect leaves out the files that are not as they were at the start of a recording that is being recovered.
// Without fingerprints, as in a journal of release 0.1.0, the files are taken as they are.
func (s *Supplied) expect(was map[string]fingerprint) {
	if was == nil {
		return
	}
	changed := func(f *suppliedFile) bool {
		old, known := was[absolute(f.path)]
		if !known || old.Size != f.Size {
			return true
		}
		f.fingerprint = old // the rest is tested when the file is read
		return false
	}
	if sub := s.subtitles; sub != nil {
		old := was[subtitlesKey(sub.path)]
		if old.CRC == nil || *old.CRC != *sub.fingerprint().CRC || slices.ContainsFunc(sub.files, changed) {
			release(sub.files)
			s.subtitles = nil
			s.subtitlesMissing = attachError(sub.path, errChanged)
		}
	}
	s.attachments = slices.DeleteFunc(s.attachments, func(f *suppliedFile) bool {
		if !changed(f) {
			return false
		}
		f.release()
		s.missing = append(s.missing, attachError(f.path, errChanged))
		return true
	})
}

// embedded is what one MXF file gets of the supplied files.
type embedded struct {
	attachments  []*stream
	subtitles    []*stream // timed text, its resources, and STL
	warnings     []string
	missing      []error
	fingerprints map[string]fingerprint
}

// embed returns the streams for a file with the extras e. A continuation has no subtitles.
func (s *Supplied) embed(e Extras) *embedded {
	m := &embedded{missing: slices.Clone(s.missing), fingerprints: map[string]fingerprint{}}
	for _, f := range s.attachments {
		m.attachments = append(m.attachments, m.streamOf(f))
	}
	switch {
	case e.Subtitles == "":
	case s.subtitlesMissing != nil:
		m.missing = append(m.missing, s.subtitlesMissing)
	case s.subtitles != nil:
		m.addSubtitles(s.subtitles, e.TimedTextBeside)
	}
	return m
}

func (m *embedded) streamOf(f *suppliedFile) *stream {
	m.fingerprints[absolute(f.path)] = f.fingerprint
	return f.stream()
}

func (m *embedded) addSubtitles(s *suppliedSubtitles, beside bool) {
	m.fingerprints[subtitlesKey(s.path)] = s.fingerprint()
	if beside {
		for _, f := range s.files {
			m.attachments = append(m.attachments, m.streamOf(f))
		}
		return
	}
	d := s.document
	name := filepath.Base(s.path)
	ttmlName := name
	if d.STL != nil {
		ttmlName = name[:len(name)-len(filepath.Ext(name))] + ".ttml"
	}
	text := timedTextStream(subtitlesTrack, ttmlName, d.TTML, d.Profile, d.Language)
	m.subtitles = []*stream{text}
	for _, f := range s.files {
		resource := m.streamOf(f)
		resource.resourceOf = text
		m.subtitles = append(m.subtitles, resource)
	}
	if d.STL != nil {
		m.subtitles = append(m.subtitles, stlStream(name, d))
	}
	m.warnings = d.Warnings
}

// size is at least what the files will add to the recording.
func (m *embedded) size() (n int64) {
	const overhead = 4096 // pack, manifest entry and descriptive metadata
	for _, stream := range slices.Concat(m.attachments, m.subtitles) {
		n += stream.size + overhead
	}
	return n
}

func (m *embedded) leaveAllOut(cause error) {
	for _, s := range slices.Concat(m.attachments, m.subtitles) {
		m.missing = append(m.missing, attachError(s.name, cause))
	}
	m.attachments = nil
	m.subtitles = nil
	clear(m.fingerprints)
}

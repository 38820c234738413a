package transcode

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"time"

	"recorderd/internal/codec"
	"recorderd/internal/format/matroska"
	"recorderd/internal/format/reversible"
	"recorderd/internal/tools/mkvfile"
	"recorderd/report"
	"recorderd/wrapper"
)

// matroskaFile is a Matroska output, with the same audio tracks as the master.
type matroskaFile struct {
	job         *job
	file        *os.File
	writer      *matroska.Writer
	flac        *flacTracks // nil for PCM
	attachments *mkvAttachments
	summary     *wrapper.Summary

	master []byte // as the reversible attachment holds it
	tags   map[string]string
	hashes *streamHashes
}

func checkMatroska(j *job) error {
	if j.AudioCodec == FLAC {
		return codec.CheckFLAC()
	}
	return nil
}

func newMatroskaEncoder(j *job) (*codec.Encoder, error) {
	return codec.NewMatroskaEncoder(j.description, j.displayAspect())
}

func createMatroska(ctx context.Context, j *job) (container, error) {
	m := &matroskaFile{job: j, hashes: newStreamHashes(&j.description)}
	if err := m.begin(ctx); err != nil {
		m.abort()
		return nil, err
	}
	return m, nil
}

func (m *matroskaFile) begin(ctx context.Context) (err error) {
	j := m.job
	d := &j.description
	m.summary, err = wrapper.NewSummary(*d, j.in, j.first)
	if err != nil {
		return codec.ExplainDamage(j.In, err)
	}
	m.tags = mkvfile.Tags(d, time.Now())
	m.master, err = j.storedMaster()
	if err != nil {
		return err
	}
	m.attachments = &mkvAttachments{job: j}
	err = m.attachments.begin(ctx, reversible.Header{
		Frames: j.end - j.first, Cadence: mkvfile.Cadence(d), Master: m.master,
		TagsCRC: reversible.TagsCRC(d.Metadata.Title, m.tags),
	})
	if err == nil && j.AudioCodec == FLAC && d.Format.Channels > 0 {
		m.flac, err = newFLACTracks(ctx, d, j.end-j.first)
	}
	if err == nil {
		m.file, err = os.Create(j.path())
	}
	if err != nil {
		return err
	}
	m.writer = matroska.NewWriter(m.file, matroska.Header{
		Format: d.Format, Configuration: d.Coding.Header, TopFieldFirst: d.TopFieldFirst(), Aspect: j.displayAspect(),
		Audio: mkvfile.AudioTracks(d), SampleBits: d.SampleBits, FLAC: m.flac.private(), Language: d.Metadata.Language,
		Title: d.Metadata.Title, Created: d.Created, Tags: m.tags,
	})
	return nil
}

// storedMaster describes the master that the output leads back to.
func (j *job) storedMaster() ([]byte, error) {
	d := j.description
	d.Coding = wrapper.Coding{Codec: cmp.Or(j.in.firstCodec(), j.in.Description().Coding.Codec)}
	d.Extras.Attachments = nil
	d.Extras.Subtitles = ""
	return json.Marshal(mkvfile.Master{Description: d, Generations: j.in.Generations()})
}

func (m *matroskaFile) write(f *codec.Frame) error {
	tracks := mkvfile.SplitAudio(&m.job.description, f.Sound)
	if err := cmp.Or(m.summary.Add(&f.Record), m.attachments.add(f, tracks)); err != nil {
		return err
	}
	if m.flac != nil {
		return m.flac.write(m.writer, f, tracks)
	}
	var blocks []matroska.Audio
	for i, pcm := range tracks {
		blocks = append(blocks, matroska.Audio{Track: i, Data: pcm})
	}
	return m.writer.WriteFrame(f.Data, blocks...)
}

func (m *matroskaFile) finish() (*report.Report, error) {
	report, texts := m.summary.Finish(filepath.Base(m.job.Out), m.job.noted)
	attachments, err := m.attachments.finish(report, texts)
	if err == nil && m.flac != nil {
		err = m.flac.flush(m.writer)
	}
	if err != nil {
		return nil, err
	}
	// The stream hashes are those of the decoded file, so the read-back puts them in the place of these.
	end := matroska.End{Attachments: attachments, Tags: m.hashes.tags(), FLAC: m.flac.private()}
	return report, cmp.Or(m.writer.Finish(m.file, end), m.file.Sync())
}

func (m *matroskaFile) abort() {
	m.file.Close() // it may be nil, and has been synced if it is kept
	if m.flac != nil {
		m.flac.encoder.Close()
	}
	if m.attachments != nil {
		m.attachments.close()
	}
}

// readBack reads the file as a way back to the master would, and compares all that it finds.
func (m *matroskaFile) readBack(ctx context.Context, file *writtenFile) error {
	j := m.job
	file.HoldBack(m.writer.TagsOffset())
	r, err := mkvfile.Open(file, file.size)
	if err == nil {
		err = r.Lacks
	}
	var frames codec.Frames
	if err == nil {
		frames, err = r.Read(ctx, 0, r.Frames(), true)
	}
	if err != nil {
		return differs(err)
	}
	j.onCompared = m.hashes.add
	j.description.Coding = r.Description().Coding // as another reader would decode it
	err = j.compare(ctx, func() (*codec.Frame, error) {
		f, err := frames()
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, differs(err)
		}
		return f, err
	})
	if err != nil {
		return err
	}
	if err := m.compareRest(r); err != nil {
		return differs(err)
	}
	return m.writeHashes(file)
}

func differs(cause error) error {
	return fmt.Errorf("%w (%w), so it was deleted; check this host's disk and memory", ErrDiffers, cause)
}

// compareRest compares all but the frames.
func (m *matroskaFile) compareRest(r *mkvfile.Recording) error {
	noted, err := r.Noted()
	if err != nil {
		return err
	}
	master, err := json.Marshal(r.Master())
	if err != nil {
		return err
	}
	if len(r.Damage) > 0 {
		return r.Damage[0]
	}
	// A name that is not UTF-8 changes in any report, so both sides go through JSON.
	if !sameJSON(master, m.master) || !sameEvents(noted, m.job.noted) || r.Unexplained() != "" {
		return errors.New("its metadata or events have changed")
	}
	for _, file := range r.Files {
		if err := file.CopyTo(io.Discard, r.File); err != nil {
			return err
		}
	}
	return nil
}

func sameJSON(a, b []byte) bool {
	var x, y any
	return json.Unmarshal(a, &x) == nil && json.Unmarshal(b, &y) == nil && reflect.DeepEqual(x, y)
}

func sameEvents(a, b []report.Event) bool {
	x, xErr := json.Marshal(a)
	y, yErr := json.Marshal(b)
	return xErr == nil && yErr == nil && sameJSON(x, y)
}

// writeHashes completes the last tags, and reads them back too.
func (m *matroskaFile) writeHashes(file *writtenFile) error {
	tags := m.hashes.tags()
	if err := cmp.Or(m.writer.RewriteTags(m.file, tags), m.file.Sync()); err != nil {
		return err
	}
	file.uncache()
	stored, err := matroska.Open(file, file.size)
	if err != nil {
		return differs(err)
	}
	maps.DeleteFunc(stored.Tags, func(name, _ string) bool { return tags[name] == "" })
	if len(stored.Damage) > 0 || !maps.Equal(stored.Tags, tags) {
		return differs(errors.New("its stream hashes have changed"))
	}
	return nil
}

package deliver

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"recorderd/capture"
	"recorderd/internal/input/units"
	"recorderd/internal/storage/filecopy"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/fixity"
	"recorderd/internal/tools/transcode"
	"recorderd/internal/tools/verify"
	"recorderd/report"
)

// eachMedia is the value of About for a side file beside each media file.
const eachMedia = "media"

// mediaKind describes a kind of media file.
type mediaKind struct {
	extension, container, mediaType string
	// videoCodec is empty if it is the master's own.
	videoCodec, audioCodec string
	// share is a generous guess at its size, as a share of the uncompressed master's.
	share float64
}

const masterKind = "as07"

var mediaKinds = map[string]mediaKind{
	masterKind:  {extension: ".mxf", container: "MXF", mediaType: "application/mxf", audioCodec: "PCM"},
	"matroska":  {".mkv", "Matroska", "video/matroska", "FFV1", "PCM", 0.7},
	"quicktime": {".mov", "QuickTime", "video/quicktime", "v210", "PCM", 1},
	"mp4":       {".mp4", "MPEG-4", "video/mp4", "H.264", "AAC", 0.05},
}

// media is a media file of the bag.
type media struct {
	*Output
	source *source
	path   string // from the data folder
	sums   filecopy.Sums
	madeAt time.Time
	// compared counts the frames that were read back and found equal to the source's.
	compared int64
}

func (m *media) videoCodec() string {
	s := m.source
	switch {
	case m.Kind == masterKind && s.report.Codec == report.Uncompressed, m.Kind == "quicktime" && s.report.Pixels == "r210":
		return s.report.Pixels
	case m.Kind == masterKind:
		return map[report.Codec]string{report.FFV1: "FFV1", report.JPEG2000: "JPEG 2000"}[s.report.Codec]
	}
	return mediaKinds[m.Kind].videoCodec
}

func (m *media) audioCodec() string {
	if m.source.report.AudioChannels == 0 || m.AudioChannels == "none" {
		return ""
	}
	return cmp.Or(strings.ToUpper(m.AudioCodec), mediaKinds[m.Kind].audioCodec)
}

// isCopy reports whether the file is the master, byte for byte.
func (o *Output) isCopy() bool { return o.Kind == masterKind && o.AudioChannels == "" }

func (m *media) expectedBytes() int64 {
	s := m.source
	if m.Kind == masterKind {
		return s.size
	}
	d := s.description
	if d.Format.Pixels == capture.UYVY { // QuickTime gets 10 bits
		d.Format.Pixels = capture.V210
	}
	return int64(mediaKinds[m.Kind].share * float64(d.BytesPerFrame()*s.report.Frames))
}

func (o *Output) transcodeOptions() transcode.Options {
	channels, _ := units.ParseChannels(cmp.Or(o.AudioChannels, "all")) // the profile has checked it
	return transcode.Options{AudioChannels: channels, AudioCodec: o.AudioCodec, PixelAspect: o.PixelAspect, Sums: true}
}

func (j *job) transcodeOptions(m *media, dir string) transcode.Options {
	o := m.transcodeOptions()
	o.In = m.source.path
	o.Out = filepath.Join(dir, filepath.Base(m.path))
	if m.Kind == masterKind {
		o.Codec = m.source.report.Codec
	}
	return o
}

func (j *job) makeMedia(m *media) (err error) {
	if m.isCopy() {
		m.sums, err = j.stage.write(m.path, func(w io.Writer) error { return j.verifyInto(w, m.source) })
		if sealed := fixity.ReadSum(fileset.SHA256(m.source.path)); err == nil && sealed != "" && sealed != m.sums.SHA256 {
			err = fmt.Errorf("%s does not match its .sha256, so it has changed since it was sealed", m.source.path)
		}
	} else {
		err = j.transcode(m)
	}
	m.madeAt = time.Now()
	if err != nil {
		return err
	}
	for _, policy := range m.Policies {
		if err := checkPolicy(j.ctx, policy, j.stage.payloadPath(m.path)); err != nil {
			return fmt.Errorf("%s %w", m.path, err)
		}
	}
	return nil
}

// verifyInto verifies a master in the same pass that copies it.
func (j *job) verifyInto(w io.Writer, s *source) error {
	found, err := verify.Reader(
		j.ctx,
		fixity.Uncached(s.file),
		s.size,
		verify.Options{Tee: w, Progress: j.progress.ofStep},
	)
	if err == nil && !found.OK {
		err = fmt.Errorf("%s fails verification, so it is not delivered; recorderd verify lists the findings", s.path)
	}
	return err
}

func (j *job) transcode(m *media) error {
	o := j.transcodeOptions(m, j.stage.scratch)
	o.Progress = func(checking bool, done, total int64) {
		if checking {
			done += total
		}
		j.progress.ofStep(done, 2*total)
	}
	result, err := transcode.File(j.ctx, o)
	if err != nil {
		return err
	}
	if result.FramesBlacked > 0 && !j.AcceptLosses {
		return fmt.Errorf("%d damaged frames of %s cannot be decoded", result.FramesBlacked, o.In)
	}
	m.sums = filecopy.Sums{MD5: result.MD5, SHA256: result.SHA256, Bytes: result.OutputBytes}
	m.compared = result.FramesCompared
	if err := j.stage.take(o.Out, m.path, m.sums); err != nil {
		return err
	}
	for _, beside := range fileset.SideFiles { // another output of the same name would be refused
		_ = os.Remove(beside(o.Out))
	}
	return nil
}

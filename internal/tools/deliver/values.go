package deliver

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"recorderd/internal/input/placeholder"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/version"
)

const metadataPrefix = "metadata."

// recordingValues are the placeholders that are about one file of the recording.
var recordingValues = map[string]func(s *source) any{
	"name":           func(s *source) any { return fileset.Stem(path.Base(s.path)) },
	"part":           func(s *source) any { return s.number },
	"date":           func(s *source) any { return s.report.Created.UTC().Format(time.DateOnly) },
	"created":        func(s *source) any { return s.report.Created.UTC().Format(time.RFC3339) },
	"mode":           func(s *source) any { return s.report.Mode },
	"width":          func(s *source) any { return s.description.Format.Width },
	"height":         func(s *source) any { return s.description.Format.Height },
	"frame_rate":     func(s *source) any { return s.description.Format.Rate.String() },
	"aspect_ratio":   func(s *source) any { return s.aspectRatio() },
	"field_order":    func(s *source) any { return s.report.FieldOrder },
	"audio_channels": func(s *source) any { return s.report.AudioChannels },
	"start_timecode": func(s *source) any { return s.report.StartTimecode },
	"frames":         func(s *source) any { return s.report.Frames },
	"seconds":        func(s *source) any { return s.report.Seconds },
	"milliseconds":   func(s *source) any { return s.length().Milliseconds() },
	"duration":       func(s *source) any { return s.duration() },
	"captions":       func(s *source) any { return s.report.Captions },
	"verdict":        func(s *source) any { return string(s.report.Verdict) },
	"summary":        func(s *source) any { return s.report.Summary },
	"software":       func(*source) any { return software() },
}

// fileValues are those about the media file that a side file describes.
var fileValues = map[string]func(m *media) any{
	"file.name":        func(m *media) any { return path.Base(m.path) },
	"file.stem":        func(m *media) any { return strings.TrimSuffix(path.Base(m.path), path.Ext(m.path)) },
	"file.extension":   func(m *media) any { return strings.TrimPrefix(path.Ext(m.path), ".") },
	"file.folder":      func(m *media) any { return placeholder.CheckedPath(path.Dir(m.path)) },
	"file.path":        func(m *media) any { return placeholder.CheckedPath(m.path) },
	"file.bytes":       func(m *media) any { return m.sums.Bytes },
	"file.md5":         func(m *media) any { return m.sums.MD5 },
	"file.sha256":      func(m *media) any { return m.sums.SHA256 },
	"file.container":   func(m *media) any { return mediaKinds[m.Kind].container },
	"file.video_codec": func(m *media) any { return m.videoCodec() },
	"file.audio_codec": func(m *media) any { return m.audioCodec() },
}

func software() string { return "recorderd " + version.String() }

// sampleValues lets a template be tried before there is a recording.
func sampleValues(string) any { return "x" }

// checkNames refuses an unknown placeholder.
func checkNames(template string, aboutFile bool) error {
	known := slices.Sorted(maps.Keys(recordingValues))
	if aboutFile {
		known = slices.AppendSeq(known, maps.Keys(fileValues))
	}
	for _, name := range placeholder.Names(template) {
		if !slices.Contains(known, name) && !strings.HasPrefix(name, metadataPrefix) {
			return fmt.Errorf("the placeholder %w", oneOf(name, append(known, metadataPrefix+name)))
		}
	}
	return nil
}

// checkKnownInTime refuses what is not known yet when the paths are planned.
func checkKnownInTime(template string) error {
	for _, name := range placeholder.Names(template) {
		if name == "file.bytes" || name == "file.md5" || name == "file.sha256" {
			return fmt.Errorf("%s cannot be in a path", name)
		}
	}
	return nil
}

// valuesOf takes the metadata from the recording's first file. about may be nil.
func (j *job) valuesOf(s *source, about *media) placeholder.Values {
	return func(name string) any {
		if key, found := strings.CutPrefix(name, metadataPrefix); found {
			return lookUp(j.sources[0].metadata, key)
		}
		if value := fileValues[name]; value != nil {
			return value(about)
		}
		return recordingValues[name](s)
	}
}

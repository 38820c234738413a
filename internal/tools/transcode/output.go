package transcode

import (
	"context"
	"path/filepath"
	"strings"

	"recorderd/internal/codec"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/wrapper"
)

// outputKind is a kind of file that transcode writes.
type outputKind struct {
	extension, name string
	// flags are those of Options.given that it takes.
	flags []string
	// codec is how the pictures reach the container. If it is empty, the user chooses.
	codec wrapper.Codec
	// holdsEverything allows --remove-input.
	holdsEverything bool
	// checksItself is set if the read-back does not use job.compare, and so needs no digests.
	checksItself bool
	// keepsPadding is set if the bits that are in no sample survive even when the pictures are compressed.
	keepsPadding bool
	// newEncoder replaces codec.NewEncoder, if it is not nil.
	newEncoder func(*job) (*codec.Encoder, error)
	// files lists the output and the files beside it. It is nil if there is only the output.
	files func(out string) []string
	// check runs before any work, to refuse options or name a missing program. It may be nil.
	check  func(*job) error
	create func(context.Context, *job) (container, error)
}

var outputKinds = []outputKind{
	{
		extension: ".mxf", name: "MXF", flags: []string{"--codec", "--header"},
		holdsEverything: true, files: fileset.Closed, create: createMXF,
	},
	{
		extension: ".mkv", name: "Matroska", flags: []string{"--codec", "--audio-codec", "--pixel-aspect"},
		codec: wrapper.FFV1, holdsEverything: true, keepsPadding: true,
		newEncoder: newMatroskaEncoder, check: checkMatroska, create: createMatroska,
	},
	{
		extension: ".mov", name: "QuickTime", flags: []string{"--codec"}, codec: wrapper.Uncompressed,
		checksItself: true, check: checkQuickTime, create: createQuickTime,
	},
	{
		extension: ".mp4", name: "MP4", codec: wrapper.Uncompressed,
		checksItself: true, check: checkMP4, create: createMP4,
	},
}

// container is an output file, at job.path.
type container interface {
	// write takes each frame in turn. Its Number is the input's, and its audio has the chosen channels.
	write(f *codec.Frame) error
	// finish completes and syncs the file; abort may follow it.
	finish() (*report.Report, error)
	abort()
	// readBack checks the finished file, as a rule with job.compare.
	readBack(ctx context.Context, file *writtenFile) error
}

func kindOf(out string) (*outputKind, error) {
	var extensions []string
	for i, kind := range outputKinds {
		if strings.EqualFold(filepath.Ext(out), kind.extension) {
			return &outputKinds[i], nil
		}
		extensions = append(extensions, kind.extension)
	}
	return nil, refuse("%q ends in neither %s", out, strings.Join(extensions, " nor "))
}

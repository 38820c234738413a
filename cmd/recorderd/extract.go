package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"

	"recorderd/internal/storage/disk"
	"recorderd/internal/tools/extract"
	"recorderd/internal/tools/inspect"
	"recorderd/internal/tools/transcode"
)

type extractCommand struct {
	File string `arg:"" help:"Any MXF file, or a Matroska file that recorderd wrote."`
	To   string `required:"" placeholder:"DIR" help:"The folder to write in. It is created if it is missing."`

	Picture   bool `help:"Also write the pictures as they are stored, one after another."`
	WAV       bool `name:"wav" aliases:"sound" help:"Also write the audio, as sound.wav."`
	FrameMD5  bool `name:"framemd5" help:"Also write picture.framemd5, as FFmpeg would."`
	Ancillary bool `help:"Also write every ancillary packet and VBI line, as ancillary.csv and vbi.csv."`
	QCTools   bool `name:"qctools" help:"Also write FILE.qctools.xml.gz, for QCTools. It needs FFmpeg."`
	Force     bool `help:"Replace files that exist."`
	jsonFlag
}

func (c *extractCommand) Run(e *env) error {
	if c.To == "" {
		return usageError(errors.New("--to needs the name of a folder"))
	}
	line := e.newProgress()
	o := extract.Options{
		To:        c.To,
		Replace:   c.Force,
		Picture:   c.Picture,
		Audio:     c.WAV,
		Ancillary: c.Ancillary,
		Progress:  line.percent("extracting " + c.File),
	}
	if c.FrameMD5 {
		o.FrameMD5 = func(w io.Writer) error { return transcode.FrameMD5(e.ctx, w, c.File, line.percent("decoding "+c.File)) }
	}
	if c.QCTools {
		o.QCTools = func(w io.Writer) error { return transcode.QCTools(e.ctx, w, c.File, line.percent("measuring "+c.File)) }
	}
	result, err := extract.File(e.ctx, c.File, o)
	line.clear()
	cause, _ := errors.AsType[*fs.PathError](err)
	switch {
	case cause != nil && cause.Op == "create":
		return fmt.Errorf("%s already exists: choose another folder, or give --force to replace it",
			inspect.Printable(cause.Path))
	case disk.IsFull(err):
		return fmt.Errorf("there is no room in %s, so nothing was extracted: free some space, or choose another disk", c.To)
	case errors.Is(err, fs.ErrPermission) && cause != nil:
		return fmt.Errorf("cannot write in %s: choose a folder that you can write in", c.To)
	case err != nil:
		return fmt.Errorf("%s: %w", c.File, err)
	case c.JSON:
		err = e.printJSON(struct {
			File string `json:"file"`
			To   string `json:"to"`
			*extract.Result
		}{c.File, c.To, result})
	default:
		for _, f := range result.Files {
			e.printf("%12d  %s\n", f.Bytes, filepath.Join(c.To, f.Name))
		}
		for _, note := range result.Notes {
			e.printf("%s\n", inspect.Printable(note))
		}
	}
	for _, problem := range result.Problems {
		e.printError(fmt.Errorf("%s: %s", c.File, inspect.Printable(problem)))
		err = exitError{status: exitFailed}
	}
	return err
}

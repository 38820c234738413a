package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"syscall"

	"recorderd/internal/codec"
	"recorderd/internal/qc/htmlreport"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/fixity"
	"recorderd/report"
	"recorderd/wrapper"
)

type recoverCommand struct {
	Files []string `arg:"" name:"file" help:"The interrupted recording, NAME.mxf.part."`
	Check bool     `help:"Test the checksums of every frame, not only of those that were not yet synced."`
	Force bool     `help:"Replace NAME.mxf if it exists."`
	To    string   `placeholder:"NAME.mxf" help:"Recover into this new file and keep the .part. Use it if the disk has bad sectors."`
	jsonFlag
}

// recovery is the JSON that recover prints for each file.
type recovery struct {
	*report.Report
	Part  string `json:"part"`
	Error string `json:"error,omitempty"`
}

func (c *recoverCommand) Run(e *env) error {
	if c.To != "" && (len(c.Files) > 1 || fileset.Stem(c.To) == c.To) {
		return usageError(errors.New("--to takes a name that ends in .mxf, and one file to recover"))
	}
	signal.Reset(os.Interrupt, syscall.SIGTERM) // a recovery can be interrupted at any point and run again
	var results []recovery
	unsaved := false
	var failure error
	for _, part := range c.Files {
		report, err := c.recover(e, part)
		result := recovery{Report: report, Part: part}
		if report != nil {
			unsaved = unsaved || wrapper.Unsaved(report)
			if !c.JSON {
				c.print(e, part, report)
			}
		}
		if err != nil {
			e.printError(err)
			result.Error = err.Error()
			failure = exitError{status: exitFailed}
		}
		results = append(results, result)
	}
	if c.JSON {
		err := e.printJSON(struct {
			recovery
			Files []recovery `json:"files"`
		}{results[0], results})
		failure = errors.Join(failure, err)
	}
	// The verdict is always losses, since the recording was interrupted. The status is about the recovery alone.
	if failure == nil && unsaved {
		return exitError{status: exitLosses}
	}
	return failure
}

func (c *recoverCommand) output(part string) string { return cmp.Or(c.To, masterOf(part)) }

func (c *recoverCommand) print(e *env, part string, r *report.Report) {
	e.printVerdict(c.output(part), r)
	for _, event := range r.Events {
		if event.Kind == report.Recovered && event.Frames == 0 {
			e.printf("  at frame %d: %s\n", event.Frame, event.Note)
		}
	}
	if c.To != "" {
		e.printf("  %s is kept.\n", part)
	}
}

func (c *recoverCommand) recover(e *env, part string) (*report.Report, error) {
	line := e.newProgress()
	defer line.clear()
	report, err := wrapper.Recover(part, wrapper.RecoverOptions{
		Check: c.Check, Replace: c.Force, To: c.To,
		Progress: line.percent("recovering " + part), Black: e.codedBlack(),
	})
	if report != nil {
		path := c.output(part)
		fixity.Forget(path)
		if err := htmlreport.Write(path, report, nil); err != nil {
			e.printError(err)
		}
	}
	switch {
	case errors.Is(err, wrapper.ErrInUse):
		err = fmt.Errorf("%w: it is being recorded, so stop that recording instead", err)
	case errors.Is(err, wrapper.ErrEmpty):
		err = fmt.Errorf("%w, so there is nothing to recover and it can be deleted", err)
	case errors.Is(err, wrapper.ErrUnreadable):
		err = fmt.Errorf("%w; what it cannot read is untouched, so try again, or save the rest with --to NAME.mxf", err)
	case errors.Is(err, fs.ErrExist):
		taken := c.output(part)
		if cause, ok := errors.AsType[*fs.PathError](err); ok {
			taken = cause.Path
		}
		err = fmt.Errorf("%s already exists: move it, or give --force to replace it", taken)
	}
	return report, err
}

// codedBlack returns a source of black pictures, to replace the lost ones in one compressed file. If the codec
// fails, recovery continues without it, so that the surviving frames are still saved.
func (e *env) codedBlack() func(wrapper.Description) ([]byte, error) {
	failed := false
	return func(d wrapper.Description) ([]byte, error) {
		if failed {
			return nil, nil
		}
		black, err := codec.Black(d)
		failed = err != nil
		if failed {
			e.log.Warn().Msgf("lost pictures are left empty, not black: %v", err)
		}
		return black, nil
	}
}

func masterOf(part string) string {
	master, _ := fileset.MasterOf(part)
	return master
}

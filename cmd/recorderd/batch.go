package main

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"

	"recorderd/internal/input/batch"
)

type batchCommand struct {
	Check batchCheck `cmd:"" help:"Check a batch sheet and list its tapes, without recording."`
}

type batchCheck struct {
	File string `arg:"" help:"The sheet, as .xlsx, CSV or XML."`
	jsonFlag
}

func (c *batchCheck) Run(e *env) error {
	sheet, err := batch.Load(c.File)
	if err != nil {
		mistakes := strings.Split(err.Error(), "\n")
		for _, mistake := range mistakes {
			e.printError(errors.New(mistake))
		}
		if c.JSON {
			_ = e.printJSON(map[string][]string{"errors": mistakes}) // the exit status reports the failure anyway
		}
		return exitError{status: exitFailed}
	}
	for _, note := range sheet.Notes {
		e.log.Warn().Msg(note)
	}
	if c.JSON {
		return e.printJSON(sheet)
	}
	for _, job := range sheet.Jobs {
		e.printf("%s  (%s)", job.Name, cmp.Or(job.Duration, "until stopped"))
		if job.TransferIn+job.TransferOut != "" {
			e.printf("  a transfer runs from %s to %s", cmp.Or(job.TransferIn, "the start"), cmp.Or(job.TransferOut, "the end"))
		}
		for _, key := range slices.Sorted(maps.Keys(job.Metadata)) {
			e.printf("  %s=%q", key, job.Metadata[key])
		}
		e.printf("\n")
	}
	return nil
}

package main

import (
	"errors"

	"recorderd/internal/input/metadata"
	"recorderd/internal/tools/amend"
	"recorderd/wrapper"
)

type amendCommand struct {
	File string   `arg:"" help:"The recording, NAME.mxf."`
	Meta string   `placeholder:"FILE" help:"Read the new values from a TOML, JSON or XML file."`
	Set  []string `sep:"none" placeholder:"KEY=VALUE" help:"Change one metadata value; an empty one removes it. Repeatable."`
	jsonFlag
}

func (c *amendCommand) Run(e *env) error {
	set, err := e.givenMetadata(c.Meta, c.Set)
	if err != nil {
		return usageError(err)
	}
	line := e.newProgress()
	for _, warning := range metadata.Misspelt(set) {
		e.log.Warn().Msg(warning)
	}
	result, err := amend.File(e.ctx, c.File, amend.Options{Set: set, Progress: func(stage string, done, total int64) {
		line.percent(stage+" "+c.File)(done, total)
	}})
	line.clear()
	for _, change := range result.Undone {
		e.log.Warn().Msgf("%s: undid an interrupted change of %s", c.File, change)
	}
	switch {
	case errors.Is(err, amend.ErrRefused), errors.Is(err, wrapper.ErrDescription):
		return usageError(err)
	case err != nil:
		return err
	case c.JSON:
		return e.printJSON(result)
	case len(set) == 0:
		e.printf("%s: is again as it was before the interrupted amendment\n", c.File)
	case len(result.Changes) == 0:
		e.printf("%s: has these values already; nothing was changed\n", c.File)
	default:
		e.printf("%s: is now generation %d\n", c.File, result.Generation)
	}
	for _, change := range result.Changes {
		e.printf("  %s\n", change)
	}
	return nil
}

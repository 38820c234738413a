package main

import (
	"context"

	"recorderd/internal/tools/fixity"
)

type sealCommand struct {
	File string `arg:"" help:"The recording, NAME.mxf or NAME.mkv."`
	jsonFlag
}

func (c *sealCommand) Run(e *env) error {
	result, err := e.seal(e.ctx, c.File)
	switch {
	case err != nil:
		return err
	case c.JSON:
		return e.printJSON(result)
	}
	e.printf("%s: verified; wrote %[1]s.md5 and %[1]s.sha256\n", c.File)
	return nil
}

func (e *env) seal(ctx context.Context, path string) (fixity.Result, error) {
	line := e.newProgress()
	defer line.clear()
	return fixity.File(ctx, path, line.percent("reading back "+path))
}

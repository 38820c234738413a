package main

import "recorderd/internal/tools/secondcopy"

type copyCommand struct {
	File       string `arg:"" help:"The recording, NAME.mxf."`
	To         string `required:"" placeholder:"DIR" help:"The folder to copy to. It must exist."`
	MountPoint string `placeholder:"DIR" help:"Refuse unless the folder's disk is mounted here."`
	OnlyReview bool   `help:"Copy only the review, if the master has its copy already."`
	jsonFlag
}

func (c *copyCommand) Run(e *env) error {
	line := e.newProgress()
	result, err := secondcopy.File(e.ctx, c.File, secondcopy.Options{
		To: c.To, MountPoint: c.MountPoint, OnlyReview: c.OnlyReview, Progress: line.percent("copying " + c.File),
	})
	line.clear()
	if err != nil {
		return err
	}
	if result.Warning != "" {
		e.log.Warn().Msg(result.Warning)
	}
	if c.JSON {
		return e.printJSON(result)
	}
	e.printf("%s: copied to %s, and read back from there\n", c.File, result.Copy)
	return nil
}

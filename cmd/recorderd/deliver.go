package main

import (
	"errors"

	"recorderd/internal/tools/deliver"
	"recorderd/internal/tools/inspect"
)

type deliverCommand struct {
	File         string `arg:"" help:"The recording, NAME.mxf. Its other files go in the same bag."`
	To           string `required:"" placeholder:"DIR" help:"The folder that gets the bag."`
	Profile      string `default:"as07" placeholder:"P" help:"as07, ffv1, ffv1-flac, v210, or the path of a profile."`
	AcceptLosses bool   `help:"Deliver a recording with losses. The bag then says so."`
	OnlyAccepted bool   `help:"Refuse a recording that is not accepted in its review."`
	QCTools      bool   `name:"qctools" help:"Add a QCTools report."`
	PBCore       bool   `name:"pbcore" help:"Add a PBCore record."`
	MountPoint   string `placeholder:"DIR" help:"Refuse unless the folder exists, and its disk is mounted here."`
	jsonFlag
}

func (c *deliverCommand) Run(e *env) error {
	if c.To == "" {
		return usageError(errors.New("--to needs the name of a folder"))
	}
	profile, err := deliver.LoadProfile(c.Profile)
	if err != nil {
		return usageError(err)
	}
	line := e.newProgress()
	result, err := deliver.File(e.ctx, c.File, deliver.Options{
		To: c.To, Profile: profile, MountPoint: c.MountPoint, AcceptLosses: c.AcceptLosses, QCTools: c.QCTools,
		PBCore: c.PBCore, OnlyAccepted: c.OnlyAccepted, Progress: line.percent("delivering " + c.File),
	})
	line.clear()
	switch {
	case errors.Is(err, deliver.ErrProfile):
		return usageError(err)
	case err != nil:
		return err
	case c.JSON:
		return e.printJSON(result)
	case result.AlreadyThere:
		e.printf("%s: its bag is there already: %s\n", c.File, inspect.Printable(result.Bag))
		if result.ReviewBag != "" {
			e.printf("%s: its latest review is in %s\n", c.File, inspect.Printable(result.ReviewBag))
		}
		return nil
	}
	for _, f := range result.Files {
		e.printf("%12d  %s\n", f.Bytes, inspect.Printable(f.Path))
	}
	e.printf("%s: delivered as %s; its verdict is %s\n", c.File, inspect.Printable(result.Bag), result.Verdict)
	return nil
}

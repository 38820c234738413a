package main

import (
	"fmt"
	"text/tabwriter"

	"recorderd/internal/tools/doctor"
)

type doctorCommand struct {
	Config string `placeholder:"FILE" help:"The daemon's config. Run as the daemon's user, while no tape is running: the test loads the disk."`
	jsonFlag
}

func (c *doctorCommand) Run(e *env) error {
	settings, err := e.loadConfig(c.Config)
	if err != nil {
		return err
	}
	report := doctor.Examine(e.ctx, settings)
	if c.JSON {
		err = e.printJSON(report)
	} else {
		table := tabwriter.NewWriter(e.stdout, 0, 0, 2, ' ', 0)
		for _, check := range report.Checks {
			fmt.Fprintf(table, "%s\t%s\t%s\n", check.Status, check.Name, check.Detail)
			if check.Remedy != "" {
				fmt.Fprintf(table, "\t\tremedy: %s\n", check.Remedy)
			}
		}
		err = table.Flush()
	}
	if err == nil && !report.OK {
		return exitError{status: exitFailed}
	}
	return err
}

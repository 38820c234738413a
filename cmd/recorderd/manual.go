package main

import (
	"strings"

	"github.com/alecthomas/kong"

	"recorderd/internal/version"
)

// manualCommand prints the man page, from the same model as --help.
type manualCommand struct{}

var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n", " ")

func (*manualCommand) Run(e *env, parsed *kong.Context) error {
	entry := func(term, text string) { e.printf(".TP\n\\fB%s\\fR\n\\&%s\n", roff.Replace(term), roff.Replace(text)) }
	e.printf(".TH RECORDERD 1 \"\" \"recorderd %s\"\n.nh\n.ad l\n", version.String())
	e.printf(".SH NAME\nrecorderd \\- record videotape from SDI to AS\\-07 MXF\n")
	e.printf(".SH SYNOPSIS\n.B recorderd\n.IR command \" [\" flags ]\n.SH COMMANDS\n")
	var describe func(*kong.Node)
	describe = func(parent *kong.Node) {
		for _, command := range parent.Children {
			if command.Hidden {
				continue
			}
			e.printf(".SS %s\n\\&%s\n", roff.Replace(command.Path()), roff.Replace(command.Help))
			for _, argument := range command.Positional {
				entry(argument.Summary(), argument.Help)
			}
			for _, flag := range command.Flags {
				entry(flag.String(), flag.Help)
			}
			describe(command)
		}
	}
	describe(parsed.Model.Node)
	e.printf(".SH EXIT STATUS\n")
	entry("0", "Done.")
	entry("1", "Failed; for verify, a file has an error.")
	entry("2", "Wrong usage or config.")
	entry("3", "A valid file was written, but frames or samples were lost or replaced, or it ended early.")
	e.printf(".SH FILES\n")
	entry("/etc/recorderd/recorder.toml", "The service's config, which explains each key.")
	entry("/var/lib/recorderd/recordings", "Where the service records, unless its config says otherwise.")
	entry("/usr/share/doc/recorderd", "The manual.")
	return nil
}

package main

import (
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

// Each script asks the binary, and falls back on file names.
var completionScripts = map[string]string{
	"bash": `_recorderd() { mapfile -t COMPREPLY < <("$1" complete -- "${COMP_WORDS[@]:1:COMP_CWORD}"); }
complete -o default -F _recorderd recorderd`,
	"zsh": `#compdef recorderd
compadd -- ${(f)"$(recorderd complete -- "${(@)words[2,CURRENT]}")"} || _files`,
	"fish": `complete -c recorderd -a ` +
		`'(set -l last (commandline -ct); recorderd complete -- (commandline -opc)[2..] "$last")'`,
}

func (c *completionCommand) Run(e *env) error {
	e.printf("%s\n", completionScripts[c.Shell])
	return nil
}

// completeCommand prints the commands or flags that start with the last word.
type completeCommand struct {
	Words []string `arg:""`
}

func (c *completeCommand) Run(e *env, parsed *kong.Context) error {
	node := parsed.Model.Node
	last := c.Words[len(c.Words)-1]
	for _, word := range c.Words[:len(c.Words)-1] {
		if i := slices.IndexFunc(node.Children, func(n *kong.Node) bool { return n.Name == word }); i >= 0 {
			node = node.Children[i]
		}
	}
	for _, child := range node.Children {
		if !child.Hidden && strings.HasPrefix(child.Name, last) {
			e.printf("%s\n", child.Name)
		}
	}
	for _, flag := range slices.Concat(node.AllFlags(true)...) {
		if last != "" && strings.HasPrefix("--"+flag.Name, last) {
			e.printf("--%s\n", flag.Name)
		}
	}
	return nil
}

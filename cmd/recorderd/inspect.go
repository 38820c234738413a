package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"syscall"

	"recorderd/internal/format/matroska"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/tools/inspect"
)

type inspectCommand struct {
	File string `arg:"" help:"Any MXF file, or a Matroska file that recorderd wrote."`
	Dump bool   `help:"Print every packet, and the header metadata as a tree."`
	jsonFlag
}

func (c *inspectCommand) Run(e *env) error {
	if err := c.inspect(e); err != nil && !errors.Is(err, syscall.EPIPE) { // EPIPE: a reader such as head exited
		return fmt.Errorf("%s: %w", c.File, err)
	}
	return nil
}

func (c *inspectCommand) inspect(e *env) error {
	f, size, err := mxfread.OpenPath(c.File)
	if err != nil {
		return err
	}
	defer f.Close()
	if c.Dump && matroska.Is(f) {
		return errors.New("--dump is for MXF; mkvinfo --all lists the elements of a Matroska file")
	}
	if c.Dump {
		return c.dump(e, f, size)
	}
	summary, err := inspect.Reader(e.ctx, f, size)
	switch {
	case err != nil:
		return err
	case c.JSON:
		return e.printJSON(struct {
			File string `json:"file"`
			*inspect.Summary
		}{c.File, summary})
	}
	e.printf("%s\n", c.File)
	return summary.Print(e.stdout)
}

// dump streams its JSON, since a long file has millions of nodes.
func (c *inspectCommand) dump(e *env, f io.ReaderAt, size int64) error {
	const opening = "{\"nodes\": [\n"
	out := bufio.NewWriter(e.stdout)
	before := opening
	err := inspect.Dump(e.ctx, f, size, func(n inspect.Node) error {
		if !c.JSON {
			_, err := fmt.Fprintln(out, n)
			return err
		}
		b, err := json.Marshal(n)
		_, writeErr := fmt.Fprintf(out, "%s%s", before, b)
		before = ",\n"
		return cmp.Or(err, writeErr)
	})
	if before != opening {
		fmt.Fprintln(out, "\n]}")
	}
	return cmp.Or(err, out.Flush())
}

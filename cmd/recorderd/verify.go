package main

import (
	"fmt"
	"strings"

	"recorderd/internal/tools/verify"
)

type verifyCommand struct {
	Files  []string `arg:"" name:"file" help:"Any MXF file, or a Matroska file that recorderd wrote."`
	Quick  bool     `help:"Check only the structure. Do not read the essence or test its checksums."`
	Strict bool     `help:"Fail on warnings too."`
	AnyMXF bool     `name:"any-mxf" help:"Accept a valid MXF file even if it is not AS-07."`
	jsonFlag
}

// verification is the JSON that verify prints for each file.
type verification struct {
	File string `json:"file"`
	OK   bool   `json:"ok"`
	*verify.Result
	Error string `json:"error,omitempty"`
}

func (c *verifyCommand) Run(e *env) error {
	var results []verification
	var failure error
	shown := 0 // the top of the JSON is the first file that failed, so that its "ok" holds for all
	for i, path := range c.Files {
		line := e.newProgress()
		found, err := verify.File(e.ctx, path, verify.Options{Quick: c.Quick, Progress: line.percent("verifying " + path)})
		line.clear()
		if e.ctx.Err() != nil {
			return fmt.Errorf("%s: interrupted before it was verified", path)
		}
		result := verification{File: path, Result: found}
		if err != nil {
			result.Error = err.Error()
			e.printError(fmt.Errorf("%s: %w", path, err))
		} else {
			result.OK = c.accepts(found)
			if !c.JSON {
				e.printVerification(result)
			}
		}
		if !result.OK && failure == nil {
			failure = exitError{status: exitFailed}
			shown = i
		}
		results = append(results, result)
	}
	if c.JSON {
		if err := e.printJSON(struct {
			verification
			Files []verification `json:"files"`
		}{results[shown], results}); err != nil {
			return err
		}
	}
	return failure
}

// accepts reports whether a file passes, given the flags.
func (c *verifyCommand) accepts(found *verify.Result) bool {
	if c.Strict && found.Has(verify.Warning) {
		return false
	}
	return found.OK && (found.AS07 || c.AnyMXF || found.Container == verify.Matroska)
}

func (e *env) printVerification(v verification) {
	verdict := "FAILED"
	tested := fmt.Sprintf("%d checksums tested", v.Checksums)
	if v.OK {
		verdict = "OK"
	} else if v.Result.OK && !v.AS07 && v.Container == "" {
		verdict = "NOT AS-07"
	}
	if v.Quick {
		tested = "the essence was not read"
	}
	// The JSON keeps the older word, since programs match on it.
	summary := strings.Replace(v.Summary, "a sound ", "a valid ", 1)
	e.printf("%s: %s: %s (%d frames, %s)\n", v.File, verdict, summary, v.Frames, tested)
	for _, f := range v.Findings {
		frames := ""
		run := verify.Run{Frame: f.Frame, Frames: f.Frames}
		if f.Frames == 1 {
			frames = fmt.Sprintf("frame %s, ", run)
		} else if f.Frames > 1 {
			frames = fmt.Sprintf("frames %s, ", run)
		}
		e.printf("  %s: %sbyte %d: %s [%s, %s]\n", f.Severity, frames, f.Offset, f.Message, f.Rule, f.Clause)
	}
	if v.Omitted > 0 {
		e.printf("  and %d more like these\n", v.Omitted)
	}
	if len(v.Damaged) > 0 {
		e.printf("  damaged frames: %s\n", strings.Trim(fmt.Sprint(v.Damaged), "[]"))
	}
}

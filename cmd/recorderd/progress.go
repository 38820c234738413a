package main

import (
	"fmt"
	"strings"
	"time"

	"recorderd/internal/service/logging"
)

// progress shows the progress of a long job: as one changing line on a terminal, and otherwise in the log every 30
// seconds.
type progress struct {
	env      *env
	terminal bool
	due      time.Time
	shown    bool
}

func (e *env) newProgress() *progress {
	p := &progress{env: e, terminal: logging.IsTerminal(e.stderr)}
	if !p.terminal {
		p.due = time.Now().Add(2 * time.Second)
	}
	return p
}

// show calls line only when it is time to show something.
func (p *progress) show(line func() string) {
	now := time.Now()
	if now.Before(p.due) {
		return
	}
	if !p.terminal {
		p.due = now.Add(30 * time.Second)
		p.env.log.Info().Msg(line())
		return
	}
	p.due = now.Add(100 * time.Millisecond)
	p.shown = true
	text := []rune(line())
	if width := logging.Columns(p.env.stderr); width > 0 {
		text = text[:min(len(text), width-1)] // a line that wraps cannot be drawn over
	}
	fmt.Fprint(p.env.stderr, "\r\x1b[K", string(text))
}

// bar draws how much is done, followed by a space. A log gets none.
func (p *progress) bar(done, total int64) string {
	const width = 20
	if !p.terminal {
		return ""
	}
	filled := int(width * min(done, total) / max(total, 1))
	return "[" + strings.Repeat("#", filled) + strings.Repeat("-", width-filled) + "] "
}

// percent returns a callback for work that counts up to a total.
func (p *progress) percent(label string) func(done, total int64) {
	return func(done, total int64) {
		tellParent(done, total)
		p.show(func() string { return fmt.Sprintf("%s: %d %%", label, 100*done/max(total, 1)) })
	}
}

func (p *progress) clear() {
	if p.shown {
		fmt.Fprint(p.env.stderr, "\r\x1b[K")
		p.shown = false
	}
}

package daemon

import "recorderd/report"

// These let the package's outside tests cause faults that no input can.

func (d *Daemon) BreakMetrics() {
	d.Stations()[0].metrics.count(report.Event{Kind: report.Dropped, Frames: -1}, true) // a counter cannot decrease
}

func (d *Daemon) BreakEvents() {
	d.events.mu.Lock()
	defer d.events.mu.Unlock()
	d.events.toFleet = nil
}

func (d *Daemon) BreakTapes() {
	d.tapes.mu.Lock()
	defer d.tapes.mu.Unlock()
	d.tapes.outcomes = nil
}

// HangAttachments takes every place for a look-up, as a share that hangs does.
func (d *Daemon) HangAttachments() {
	for range maxAttachmentLookups {
		d.attachmentLookups <- struct{}{}
	}
}

func (d *Daemon) NameIsTaken(name string) bool { return d.nameIsTaken(d.pathOf(name)) }

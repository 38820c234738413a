package record_test

import (
	"io"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/internal/record"
	"recorderd/report"
)

func TestAFailingDiskIsTriedForAsLongAsTheBufferLasts(t *testing.T) {
	for _, c := range []struct {
		op             string
		buffer, outage time.Duration
		verdict        report.Verdict
	}{
		{"write", 2 * time.Second, time.Second, report.Warnings},
		{"sync", 2 * time.Second, time.Second, report.Warnings},
		{"write", time.Second, 2 * time.Second, report.Losses},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, live(io.EOF, play(pal, 0, 75)), record.Config{Buffer: c.buffer})
			from := time.Now().Add(300 * time.Millisecond)
			r.sim.Before = func(op, path string) error {
				if since := time.Since(from); op == c.op && strings.HasSuffix(path, ".part") && since > 0 && since < c.outage {
					return syscall.EIO
				}
				return nil
			}
			s := r.record(record.Job{})[0]
			same(t, "verdict", s.Report.Verdict, c.verdict)
			same(t, "pictures", s.pictures, sequence(0, s.Report.Frames))
			same(t, "whole", s.Report.Frames == 75, c.verdict != report.Losses)
			same(t, "alarms", len(s.runs(report.DiskError)), 1)
		})
	}
}

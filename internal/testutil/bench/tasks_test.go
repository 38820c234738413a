package bench

import (
	"fmt"
	"os"
	"testing"
	"time"

	"recorderd/control"
	"recorderd/internal/testutil/testenv"
)

// master records an SD file of about 0.93 MB a frame.
func master(b *testing.B, recorderd, path string, frames int) string {
	source := b.TempDir() + "/scenario.toml"
	check(b, os.WriteFile(source, fmt.Appendf(nil, "live = false\nframes = %d\nchannels = 2\n", frames), 0o600))
	testenv.Run(b, recorderd, "record", "--source", "fake:"+source, "--output", path)
	return path
}

// BenchmarkSecondCopy copies a master of 2 GB, in turns with cp, sync and a read back. Each reads from the disk.
func BenchmarkSecondCopy(b *testing.B) {
	recorderd := build(b)
	from := master(b, recorderd, b.TempDir()+"/a.mxf", 2000)
	const forget = `dd of="%s" oflag=nocache conv=notrunc,fdatasync count=0 status=none`
	run := func(script string) cost {
		to := b.TempDir()
		defer os.RemoveAll(to)
		testenv.Run(b, "sh", "-c", fmt.Sprintf(forget, from))
		return measure(b, "sh", "-c", script, recorderd, from, to)
	}
	var plain, ours cost
	for b.Loop() {
		for range 3 {
			plain = plain.best(run(`cp --reflink=never "$1" "$2" && sync "$2/a.mxf" && ` + fmt.Sprintf(forget, "$2/a.mxf") +
				` && dd if="$2/a.mxf" of=/dev/null bs=4M status=none`))
			ours = ours.best(run(`exec "$0" copy "$1" --to "$2"`))
		}
	}
	report(b, map[string]float64{
		"cp-s": plain.wall.Seconds(), "x-wall": ours.wall.Seconds() / plain.wall.Seconds(), "MiB": float64(ours.memory) / mib,
	})
}

// BenchmarkDeliveryPasses counts how often a delivery reads and writes the bytes of its master, for a bag of only that.
// One read and one read back are the least that proves a copy.
func BenchmarkDeliveryPasses(b *testing.B) {
	recorderd := build(b)
	dir := b.TempDir()
	from := master(b, recorderd, dir+"/a.mxf", 1000)
	check(b, os.WriteFile(dir+"/p.toml", []byte("[[file]]\nkind = 'as07'\npath = 'a.mxf'\n"), 0o600))
	info, err := os.Stat(from)
	check(b, err)
	for b.Loop() {
		// A shell's counts include those of the children that it has waited for.
		counts := testenv.Run(b, "sh", "-c", `"$0" deliver "$1" --to "$2" --profile "$3" >/dev/null && cat /proc/$$/io`,
			recorderd, from, b.TempDir(), dir+"/p.toml")
		var read, written float64
		_, err := fmt.Sscanf(string(counts), "rchar: %f\nwchar: %f", &read, &written)
		check(b, err)
		report(b, map[string]float64{"reads": read / float64(info.Size()), "writes": written / float64(info.Size())})
	}
}

// BenchmarkTasksBesideRecordings records six live SD channels for 30 s, while the daemon verifies, copies and delivers
// earlier masters on the same disk.
func BenchmarkTasksBesideRecordings(b *testing.B) {
	testenv.Need(b, "ffmpeg")
	recorderd := build(b)
	for b.Loop() {
		c := settings(b, "", "deck", "fake", 6)
		for i := range 6 {
			master(b, recorderd, fmt.Sprintf("%s/earlier%d.mxf", c.Storage.Dir, i), 900)
		}
		c.Storage.Verify = true
		check(b, c.Storage.CopyTo.UnmarshalTOML(b.TempDir()))
		c.Deliver.To = b.TempDir()
		c.Deliver.Profile = "ffv1"
		h := start(b, c, recorderd)
		lost, fill := h.recordAll(b, 30*time.Second)
		done := 0.0
		reply, err := h.Tasks(b.Context(), h.names[0], control.TasksRequest{})
		check(b, err)
		for _, r := range reply.Recordings {
			for _, task := range r.Tasks {
				if task.State == control.TaskDone {
					done++
				}
			}
		}
		h.close()
		report(b, map[string]float64{"lost": float64(lost), "ring-%": 100 * fill, "steps-done": done})
	}
}

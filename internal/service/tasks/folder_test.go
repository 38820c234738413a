package tasks

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/testutil/testenv"
)

// copyScript stands in for recorderd. It fails while the folder has a file "full" or "refuse".
const copyScript = `#!/bin/sh
for file; do case $file in --to=*) to=${file#--to=} ;; esac; done
echo "$1 ${file##*/}" >> "$(dirname "$0")/calls"
test -e "$to/full" && echo '{"temporary": true}' && echo "only $$ bytes are free" >&2 && exit 1
test -e "$to/refuse" && echo "it fails the policy" >&2 && exit 1
test -n "$to" && cp "$file" "$to"
echo "{\"copy\": \"$to/${file##*/}\", \"bag\": \"$to/${file##*/}\"}"
`

func (f *storage) run() (q *Queue, stop func()) {
	q = f.start()
	ctx, cancel := context.WithCancel(f.t.Context())
	var running sync.WaitGroup
	running.Go(func() { q.Run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	f.t.Cleanup(stop)
	return q, stop
}

func withFolders(t *testing.T, files ...string) (f *storage, copies, bags string) {
	f = newStorage(t, files...)
	f.put("recorderd", copyScript)
	copies = t.TempDir()
	bags = t.TempDir()
	f.config.Storage.CopyTo = config.Folders(copies)
	f.config.Deliver.To = bags
	return f, copies, bags
}

// awaitStates waits until the files are as "STAGE: STATE of each task", with "safe" for one that may be removed.
func awaitStates(t *testing.T, q *Queue, want ...string) {
	t.Helper()
	var got []string
	defer func() {
		if t.Failed() {
			t.Logf("last seen: %q", got)
		}
	}()
	testenv.Eventually(t, strings.Join(want, "; "), func() bool {
		got = nil
		for _, r := range q.Recordings() {
			text := string(r.State) + ":"
			for _, task := range r.Tasks {
				text += " " + string(task.State) + map[bool]string{true: "(old)"}[task.OutOfDate]
			}
			got = append(got, text+map[bool]string{true: " safe"}[r.SafeToRemove])
		}
		return fmt.Sprint(got) == fmt.Sprint(want)
	})
}

func (f *storage) count(kind string) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return strings.Count(strings.Join(f.events, "\n")+"\n", " "+kind+" ")
}

func TestAFolderThatHangsHoldsNoOtherUp(t *testing.T) {
	f, copies, _ := withFolders(t, "a.mxf")
	hung := t.TempDir()
	f.config.Storage.CopyTo = config.Folders(hung + "\n" + copies)
	answer := make(chan struct{})
	f.checkFolder = func(dir, was string) (string, error) {
		if dir == hung {
			<-answer
		}
		return fileset.CheckFolder(dir, was)
	}
	q, _ := f.run()
	q.Add(Task{Channel: "x", File: f.path("a.mxf")})
	awaitStates(t, q, "verified: done waiting done done")
	testenv.Eventually(
		t,
		"an alarm",
		func() bool { return strings.Contains(fmt.Sprint(q.Problems()), hung+" does not answer") },
	)
	close(answer)
	awaitStates(t, q, "delivered: done done done done safe")
	testenv.Same(t, "problems", len(q.Problems()), 0)
}

func TestAFolderWhoseDiskIsGoneCountsAsMissingAfterARestartToo(t *testing.T) {
	f, copies, _ := withFolders(t, "a.mxf")
	f.checkFolder = func(dir, _ string) (string, error) { return dir, nil } // each is a mount
	_, stop := f.run()
	testenv.Eventually(t, "the mount to be saved", func() bool {
		data, _ := os.ReadFile(f.path(doneFile))
		return strings.Contains(string(data), copies)
	})
	stop()
	f.checkFolder = nil
	q, _ := f.run()
	q.Add(Task{Channel: "x", File: f.path("a.mxf")})
	testenv.Eventually(
		t,
		"an alarm",
		func() bool { return strings.Contains(fmt.Sprint(q.Problems()), "no longer mounted at "+copies) },
	)
	awaitStates(t, q, "verified: done waiting waiting")
}

func TestAFullFolderIsTriedAgainAndARefusalOnlyOnRequest(t *testing.T) {
	f, copies, bags := withFolders(t, "a.mxf")
	check(t, os.WriteFile(copies+"/full", nil, 0o600))
	check(t, os.WriteFile(bags+"/refuse", nil, 0o600))
	q, _ := f.run()
	q.Add(Task{Channel: "x", File: f.path("a.mxf")})
	calls := func(command string) int {
		data, _ := os.ReadFile(f.path("calls"))
		return strings.Count(string(data), command)
	}
	testenv.Eventually(t, "three tries", func() bool { return calls("copy") > 3 && len(q.Problems()) == 2 })
	testenv.Same(
		t,
		"deliveries, and events of each",
		[]int{calls("deliver"), f.count("copy_failed"), f.count("deliver_failed")},
		[]int{1, 1, 1},
	)
	testenv.Contains(
		t,
		fmt.Sprint(q.Problems()),
		"no second copy of a.mxf: only",
		"no delivery of a.mxf: it fails the policy",
	)
	check(t, os.Remove(copies+"/full"))
	check(t, os.Remove(bags+"/refuse"))
	awaitStates(t, q, "copied: done done failed")
	testenv.Same(t, "an unknown name", q.Retry("b"), false)
	q.Retry("a")
	awaitStates(t, q, "delivered: done done done safe")

	check(t, os.Remove(copies+"/a.mxf"))
	awaitStates(t, q, "verified: done missing done")
	q.Retry("a.mxf")
	awaitStates(t, q, "delivered: done done done safe")
}

func TestAChangedMasterIsOutOfDateAndARestartRepeatsNothing(t *testing.T) {
	f, copies, bags := withFolders(t, "a.mxf", "a.report.json")
	q, stop := f.run()
	awaitStates(t, q, "delivered: done done done safe")
	stop()
	f.restartRuns()

	check(t, os.WriteFile(copies+"/refuse", nil, 0o600))
	check(t, os.WriteFile(bags+"/refuse", nil, 0o600))
	f.put("a.mxf", "amended while the daemon was down")
	q, _ = f.run()
	awaitStates(t, q, "verified: done failed(old) failed(old)")
	testenv.Same(t, "events", f.count(string(control.OutOfDate)), 1)
	check(t, os.Remove(f.path("a.mxf")))
	awaitStates(t, q)
}

func TestADeliveryWaitsForTheRecordingsLastFile(t *testing.T) {
	f, _, _ := withFolders(t, "a.mxf", "a-2.mxf.part")
	f.put("a.report.json", `{"next_file": "a-2.mxf"}`)
	q, _ := f.run()
	awaitStates(t, q, "copied: done done waiting")
	second := Task{Channel: "x", File: f.path("a-2.mxf")}
	q.Expect(second)
	f.put("a-2.report.json", `{"previous_file": "a.mxf"}`)
	check(t, os.Rename(f.path("a-2.mxf.part"), second.File))
	q.Add(second)
	awaitStates(t, q, "delivered: done done done safe", "delivered: done done done safe")
	testenv.Eventually(t, "one delivery", func() bool { return f.count("delivered") == 1 }) // its event follows the state

	check(t, os.Remove(f.path("a.mxf")))
	awaitStates(t, q, "delivered: done done done safe")
	testenv.Same(t, "deliveries after the first file was removed", f.count("delivered")+f.count("deliver_failed"), 1)
}

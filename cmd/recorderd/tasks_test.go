package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"recorderd/control"
	"recorderd/internal/testutil/natstest"
	"recorderd/internal/testutil/testenv"
)

const lightChannel = "[[channel]]\nname = 'deck1'\nsource = 'fake:486p23.98'\nbuffer = '20s'\nanalysis = false\n"

func (s *service) tasks() control.TasksReply {
	s.t.Helper()
	return decoded[control.TasksReply](s.t, s.ctl("tasks", "deck1", "--json"))
}

func (s *service) get(path string) string {
	response, err := http.Get(strings.TrimSuffix(s.monitor, "/") + path)
	check(s.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(s.t, err)
	return string(body)
}

func TestFromClosedFileToCopyAndBagAndAgainAfterAnAmendment(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	dir := t.TempDir()
	copies := t.TempDir() + "/second"
	bags := t.TempDir()
	profile := put(t, t.TempDir()+"/p.toml", "required = ['Shelf Mark']\n[[file]]\nkind = 'as07'\npath = '{{name}}.mxf'\n")
	config := serviceConfig(
		t,
		dir,
		fmt.Sprintf("copy_to = [%q]\n[deliver]\nto = %q\nprofile = %q\n%s", copies, bags, profile, lightChannel),
	)
	s := startService(t, config)
	watch := spawn(t, nil, "ctl", "--server", s.server, "watch", "--since", "1h")
	_, message := exits(t, 2, "ctl", "--server", s.server, "start", "deck1", "--name", "a")
	contains(t, message, "needs the metadata Shelf Mark")
	s.ctl("start", "deck1", "--name", "a", "--set", "shelf_mark=7", "--duration", "200ms")
	testenv.Eventually(t, "the bag", func() bool { return strings.Contains(slurp(t, watch.logPath), "delivered") })
	contains(t, s.ctl("tasks"), "ALARM", "verified   "+dir+"/a.mxf", "copy to "+copies+": waiting; "+copies+" is missing")
	contains(t, s.get("/api/state"), "no second copy: "+copies+" is missing")
	contains(t, s.get("/metrics"), `recorderd_tasks{state="waiting",step="copy"} 1`, "recorderd_task_problems 1")
	if _, err := os.Stat(copies); err == nil {
		t.Fatal("the folder was created")
	}

	check(t, os.Mkdir(copies, 0o777))
	safe := func() bool { return slices.Equal(s.tasks().SafeToRemove, []string{dir + "/a.mxf"}) }
	testenv.Eventually(t, "a master that is safe to remove", safe)
	testenv.Same(
		t,
		"copies",
		filesBelow(t, copies),
		[]string{"a.mxf", "a.mxf.md5", "a.mxf.sha256", "a.report.html", "a.report.json"},
	)
	original := slurp(t, dir+"/a.mxf")

	succeeds(t, "amend", dir+"/a.mxf", "--set", "title=Two")
	if r := s.tasks().Recordings[0]; r.SafeToRemove && !strings.Contains(r.Tasks[1].Result, "gen2") {
		t.Errorf("after amend: %+v", r)
	}
	testenv.Eventually(t, "the new generation", safe)
	testenv.Run(
		t,
		"sh",
		"-c",
		`cd "$0" && sha256sum --quiet -c a.mxf.sha256 a.gen2.mxf.sha256 && md5sum --quiet -c *.md5`,
		copies,
	)
	testenv.Same(
		t,
		"the first copy and bag",
		slurp(t, copies+"/a.mxf") == original && slurp(t, bags+"/a/data/a.mxf") == original,
		true,
	)
	testenv.Same(t, "the second bag", slurp(t, bags+"/a.gen2/data/a.mxf") == slurp(t, dir+"/a.mxf"), true)
	testenv.Eventually(t, "the events", func() bool { return strings.Contains(slurp(t, watch.logPath), "a.gen2.mxf") })
	contains(t, slurp(t, watch.logPath), "copy_failed", "out_of_date", "own file system")
}

func TestTwoWorkersMakeEachBagOnceThoughOneOfThemAndAServerAreKilled(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	const tasks = 20
	options, urls := natstest.Cluster(t)
	var nodes []*server.Server
	for _, o := range options {
		nodes = append(nodes, natstest.Run(t, o))
	}
	dir := t.TempDir()
	bags := t.TempDir()
	source := scenario(t, "frames = 2\nchannels = 1\npixels = 'uyvy'\n")
	for i := range tasks {
		succeeds(t, "record", "--source", source, "--output", fmt.Sprintf("%s/tape%02d.mxf", dir, i))
	}
	shared := fmt.Sprintf("[nats]\nurl = %q\n[web]\nlisten = 'off'\n", urls)
	s := startService(t, put(t, dir+"/daemon.toml", fmt.Sprintf(
		"%s[storage]\ndir = %q\nverify = false\n[deliver]\nto = %q\n[work]\nqueue = true\ntimeout = '3s'\n%s",
		shared,
		dir,
		bags,
		lightChannel,
	)))
	s.server = urls
	worker := func(environment []string, folders ...string) *process {
		config := shared + "[work]\nfolders = ['" + strings.Join(folders, "', '") + "']\n"
		return spawn(t, environment, "work", "--config", put(t, t.TempDir()+"/worker.toml", config))
	}
	stranger := worker(nil, dir, t.TempDir())
	hanging, began := hangingFFmpeg(t)
	doomed := worker(hanging, dir, bags)
	testenv.Eventually(t, "the first worker to be in mid-task", func() bool {
		return sizeOf(began) >= 0 && strings.Contains(s.ctl("tasks", "deck1"), fmt.Sprint("/", doomed.Process.Pid))
	})
	contains(t, s.ctl("tasks", "deck1"), "running", "waiting; no worker has taken it yet")
	worker(nil, filepath.Dir(dir))
	made := func() int {
		found, _ := filepath.Glob(bags + "/tape*")
		return len(found)
	}
	testenv.Eventually(t, "some bags", func() bool { return made() >= 3 })
	doomed.end(syscall.SIGKILL)
	i := slices.IndexFunc(nodes, func(n *server.Server) bool { return n.JetStreamIsStreamLeader("$G", "RECORDER_TASKS") })
	natstest.Kill(nodes[max(i, 0)])

	delivered := func() int { return strings.Count(slurp(t, s.logPath), `"kind":"delivered"`) }
	testenv.Eventually(t, "every bag", func() bool { return delivered() >= tasks })
	all, _ := os.ReadDir(bags)
	if len(all) != tasks || made() != tasks || delivered() != tasks ||
		strings.Contains(slurp(t, s.logPath), "deliver_failed") {
		t.Errorf("%d events for %v", delivered(), all)
	}
	for _, bag := range all {
		testenv.Run(t, "sh", "-c", `cd "$0" && md5sum --quiet -c manifest-md5.txt`, filepath.Join(bags, bag.Name()))
	}
	if strings.Contains(slurp(t, stranger.logPath), "task begins") {
		t.Error("a worker took a task outside its folders")
	}
}

package main

import (
	"compress/gzip"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/deliver"
)

// shortMaster records a few frames with a caption.
func shortMaster(t *testing.T, path, more string, args ...string) string {
	source := scenario(t, "frames = 12\nchannels = 2\n[[caption]]\nat = 9\ntext = 'Hi'\n"+more)
	run(
		t.Context(),
		append([]string{"record", "--source", source, "--output", path}, args...),
		&strings.Builder{},
		&strings.Builder{},
	)
	return path
}

func filesBelow(t *testing.T, dir string) (paths []string) {
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			paths = append(paths, strings.TrimPrefix(path, dir+"/"))
		}
		return err
	}))
	return paths
}

// validateBag checks the manifests with coreutils, and then the whole with the Library of Congress's validator.
func validateBag(t *testing.T, bag string) {
	testenv.Run(
		t,
		"sh",
		"-c",
		`cd "$0" && md5sum --quiet -c *manifest-md5.txt && sha256sum --quiet -c *manifest-sha256.txt`,
		bag,
	)
	t.Run("bagit", func(t *testing.T) { testenv.Run(t, testenv.Conda(t, "bagit")+"/bin/bagit.py", "--validate", bag) })
}

func hashesOf(framemd5 string) (hashes []string) {
	for line := range strings.Lines(framemd5) {
		if fields := strings.Fields(line); !strings.HasPrefix(line, "#") {
			hashes = append(hashes, fields[len(fields)-1])
		}
	}
	return hashes
}

func TestEachBuiltInProfileGivesAValidBag(t *testing.T) {
	testenv.Need(t, "ffmpeg", "xmllint")
	t.Parallel()
	dir := t.TempDir()
	master := shortMaster(
		t,
		dir+"/a.mxf",
		"",
		"--set",
		"title=<One> & \"two\"\nPayload-Oxum: 1.1",
		"--set",
		"operator=A. N.",
	)
	succeeds(t, "seal", master)
	for i, profile := range [][2]string{{"as07", "mxf"}, {"ffv1", "mkv"}, {"ffv1-flac", "mkv"}, {"v210", "mov"}} {
		r := decoded[deliver.Result](
			t,
			succeeds(t, "deliver", master, "--to", dir+"/bags", "--profile", profile[0], "--pbcore", "--json"),
		)
		testenv.Same(t, "bag", filepath.Base(r.Bag), []string{"a", "a.ffv1", "a.ffv1-flac", "a.v210"}[i])
		want := []string{
			"a." + profile[1],
			"a.framemd5",
			"a.mp4",
			"a.pbcore.xml",
			"a.premis.xml",
			"a.report.html",
			"a.report.json",
			"a.scc",
			"a.vtt",
		}
		slices.Sort(want)
		data := r.Bag + "/data"
		testenv.Same(t, "files", filesBelow(t, data), want)
		validateBag(t, r.Bag)
		decodedByFFmpeg := testenv.Run(
			t,
			"ffmpeg",
			"-v",
			"error",
			"-i",
			data+"/a."+profile[1],
			"-map",
			"0:v",
			"-f",
			"framemd5",
			"-",
		)
		testenv.Same(t, "framemd5", hashesOf(slurp(t, data+"/a.framemd5")), hashesOf(string(decodedByFFmpeg)))
		contains(t, slurp(t, data+"/a.vtt"), "Hi")
		events := "fixity check migration validation"
		if i == 0 {
			events = "validation replication fixity check"
		}
		testenv.Same(
			t,
			"events",
			premisEvents(t, data+"/a.premis.xml"),
			"capture message digest calculation "+events+" fixity check migration",
		)
		t.Run("PBCore", func(t *testing.T) {
			schema := testenv.Sample(t, "policies/schemas/pbcore-2.1.xsd")
			testenv.Run(t, "xmllint", "--nonet", "--noout", "--schema", schema, data+"/a.pbcore.xml")
		})
	}
	testenv.Same(t, "the master in the bag", slurp(t, dir+"/bags/a/data/a.mxf") == slurp(t, master), true)
	contains(t, succeeds(t, "deliver", master, "--to", dir+"/bags", "--pbcore"), "there already")
	check(t, os.Remove(dir+"/bags/a/data/a.mp4"))
	_, message := exits(t, 1, "deliver", master, "--to", dir+"/bags", "--pbcore")
	contains(t, message, "its files have changed")
}

// premisEvents lists the types of the events, each of which must have an outcome and a tool that is described.
func premisEvents(t *testing.T, path string) string {
	var premis struct {
		Events []struct {
			Type    string   `xml:"eventType"`
			Outcome string   `xml:"eventOutcomeInformation>eventOutcome"`
			Tools   []string `xml:"linkingAgentIdentifier>linkingAgentIdentifierValue"`
		} `xml:"event"`
		Agents []string `xml:"agent>agentIdentifier>agentIdentifierValue"`
	}
	check(t, xml.Unmarshal([]byte(slurp(t, path)), &premis))
	var types []string
	for _, e := range premis.Events {
		types = append(types, e.Type)
		if e.Outcome != "success" || len(e.Tools) == 0 || !slices.Contains(premis.Agents, e.Tools[len(e.Tools)-1]) {
			t.Errorf("%+v", e)
		}
	}
	return strings.Join(types, " ")
}

func TestTheExampleProfileKeepsValuesAsTextAndAllFilesOfARecordingTogether(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	t.Parallel()
	dir := t.TempDir()
	profile := filepath.Join(testenv.Root(), "internal/tools/deliver/profiles/example.toml")
	const title = `", "x": "\ <&>`
	shortMaster(t, dir+"/a.mxf", "[[fault]]\nkind = 'format'\nat = 10\nmode = '576i25'\n",
		"--set", "identifier=../../b%", "--set", "title="+title)
	_, message := exits(t, 1, "deliver", dir+"/a-2.mxf", "--to", dir+"/bags", "--profile", profile)
	contains(t, message, "needs the metadata operator")

	succeeds(t, "amend", dir+"/a.mxf", "--set", "operator=A. N.")
	bag := decoded[deliver.Result](
		t,
		succeeds(t, "deliver", dir+"/a-2.mxf", "--to", dir+"/bags", "--profile", profile, "--json"),
	).Bag
	testenv.Same(t, "bag", bag, dir+"/bags/_._.._b_.gen2")
	pm := "PreservationMasters/.._.._b__v01_pm"
	sc := "ServiceCopies/.._.._b__v01_sc"
	testenv.Same(t, "files", filesBelow(t, bag+"/data"), []string{
		pm + "-2.json",
		pm + "-2.mkv",
		pm + ".json",
		pm + ".mkv",
		pm + ".scc",
		sc + "-2.json",
		sc + "-2.mp4",
		sc + ".json",
		sc + ".mp4",
	})
	validateBag(t, bag)
	var side struct {
		File struct{ Bytes int64 }
		Tape struct{ Title string }
	}
	check(t, json.Unmarshal([]byte(slurp(t, bag+"/data/"+sc+"-2.json")), &side))
	if side.Tape.Title != title || side.File.Bytes != sizeOf(bag+"/data/"+sc+"-2.mp4") {
		t.Errorf("%+v", side)
	}

	check(t, os.Remove(dir+"/a-2.mxf"))
	_, message = exits(t, 1, "deliver", dir+"/a.mxf", "--to", dir+"/bags")
	contains(t, message, "a-2.mxf is missing")
}

func TestWhatIsNotFitIsNotDelivered(t *testing.T) {
	testenv.Need(t, "ffmpeg", "mediaconch")
	t.Parallel()
	dir := t.TempDir()
	bags := t.TempDir()
	refused := func(want string, args ...string) {
		t.Helper()
		_, message := exits(t, 1, append([]string{"deliver", "--to", bags}, args...)...)
		contains(t, message, want)
		left, _ := os.ReadDir(bags)
		testenv.Same(t, "left in the folder", len(left), 0)
	}
	good := shortMaster(t, dir+"/good.mxf", "")
	put(t, dir+"/pal.xml", `<policy type="and" name="PAL"><rule name="Height is 576" value="Height" tracktype="Video" `+
		`occurrence="*" operator="=">576</rule></policy>`)
	profile := put(t, dir+"/p.toml", "[[file]]\nkind = 'matroska'\npath = 'a.mkv'\npolicies = ['pal.xml']\n")
	refused("a.mkv fails the policy pal.xml: Height is 576 (it is 486)", good, "--profile", profile)
	refused("no longer mounted", good, "--mount-point", bags)

	damaged := []byte(slurp(t, good))
	damaged[12<<20] ^= 1
	refused("fails verification", put(t, dir+"/damaged.mxf", string(damaged)))
	refused("frame 2", dir+"/damaged.mxf", "--profile", "v210")

	lossy := shortMaster(t, dir+"/lossy.mxf", faultAt("drop", 3, 1))
	refused("--accept-losses", lossy)
	put(t, dir+"/pal.xml", strings.Replace(slurp(t, dir+"/pal.xml"), ">576", ">486", 1))
	succeeds(t, "deliver", lossy, "--to", bags, "--accept-losses", "--profile", profile)
	contains(t, slurp(t, bags+"/lossy/bag-info.txt"), "Recorderd-Verdict: losses", "the source dropped 1 frame")
}

// hangingFFmpeg returns a PATH whose ffmpeg never finishes an MP4, and the file that it makes when it begins one.
func hangingFFmpeg(t *testing.T) (environment []string, began string) {
	dir := t.TempDir()
	script := fmt.Sprintf(
		"#!/bin/sh\ncase \"$*\" in *libx264*pipe*|*pipe*libx264*) : > %s/began; "+
			"exec cat > /dev/null 3<&0 < %[1]s/never;; esac\n"+
			"PATH=${PATH#*:} exec ffmpeg \"$@\"\n",
		dir,
	)
	check(t, os.WriteFile(dir+"/ffmpeg", []byte(script), 0o700))
	check(t, syscall.Mkfifo(dir+"/never", 0o600))
	t.Cleanup(func() { // ends a script that waits for the FIFO
		if f, err := os.OpenFile(dir+"/never", os.O_WRONLY|syscall.O_NONBLOCK, 0); err == nil {
			f.Close()
		}
	})
	return []string{"PATH=" + dir + ":" + os.Getenv("PATH")}, dir + "/began"
}

func TestARerunAfterAKillFinishesTheBag(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	t.Parallel()
	master := shortMaster(t, t.TempDir()+"/a.mxf", "")
	bags := t.TempDir()
	environment, began := hangingFFmpeg(t)
	p := spawn(t, environment, "deliver", master, "--to", bags)
	testenv.Eventually(t, "the MP4 to begin", func() bool { return sizeOf(began) >= 0 })
	p.end(syscall.SIGKILL)
	visible, _ := filepath.Glob(bags + "/[^.]*")
	testenv.Same(t, "visible after the kill", len(visible), 0)
	succeeds(t, "deliver", master, "--to", bags)
	left, _ := os.ReadDir(bags)
	testenv.Same(t, "after the rerun", fmt.Sprint(left), "[d a/]")
	validateBag(t, bags+"/a")
}

func TestAQCToolsReportHasFFmpegsFiguresAndOurEvents(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	t.Parallel()
	dir := t.TempDir()
	master := shortMaster(t, dir+"/a.mxf", faultAt("noise", 0, 12)+faultAt("head_clog", 8, 2)+faultAt("die", 11, 1))
	var want []string
	printed := testenv.Run(t, "ffmpeg", "-v", "error", "-i", master, "-map", "0:v", "-vf",
		"signalstats=stat=tout+vrep+brng,metadata=print:file=-", "-f", "null", "-")
	for line := range strings.Lines(string(printed)) {
		if strings.HasPrefix(line, "lavfi.") {
			want = append(want, strings.TrimSpace(line))
		}
	}
	contains(t, strings.Join(want, " "), "TOUT", "VREP", "BRNG")
	test := func(t *testing.T, environment ...string) {
		out := t.TempDir()
		testenv.Same(t, "status", spawn(t, environment, "extract", master, "--to", out, "--qctools").end(0), 0)
		zipped, err := gzip.NewReader(strings.NewReader(slurp(t, out+"/a.mxf.qctools.xml.gz")))
		check(t, err)
		var report struct {
			Frames []struct {
				Type string `xml:"media_type,attr"`
				Tags []struct {
					Key   string `xml:"key,attr"`
					Value string `xml:"value,attr"`
				} `xml:"tag"`
			} `xml:"frames>frame"`
		}
		check(t, xml.NewDecoder(zipped).Decode(&report))
		var got []string
		others := map[string]string{}
		for _, frame := range report.Frames {
			for _, tag := range frame.Tags {
				if strings.HasPrefix(tag.Key, "lavfi.signalstats.") {
					got = append(got, tag.Key+"="+tag.Value)
				} else {
					others[frame.Type] += tag.Key + "=" + tag.Value + "\n"
				}
			}
		}
		testenv.Same(t, "signalstats", got, want)
		contains(t, others["video"], "qctools.comment=head_clog (warning, 2 frames): one field", "ended_early (loss)",
			"lavfi.psnr.psnr.y=", "lavfi.idet.single.tff=")
		contains(t, others["audio"], "lavfi.r128.M=", "lavfi.aphasemeter.phase=", "lavfi.astats.Overall.Peak_level=-19.99")
	}
	t.Run("system", func(t *testing.T) { test(t) })
	t.Run("conda", func(t *testing.T) { test(t, "PATH="+testenv.Conda(t, condaReaders...)+"/bin") })
}

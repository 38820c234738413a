package main

import (
	"bytes"
	"flag"
	"fmt"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"

	"recorderd/internal/testutil/testenv"
)

var newRelease = flag.String("release", "", "save today's API and commands in testdata, as those of this version")

// publicPackages loads each package that another module can import.
func publicPackages(t *testing.T) map[string]*types.Package {
	config := &packages.Config{Mode: packages.NeedName | packages.NeedTypes, Dir: testenv.Root()}
	loaded, err := packages.Load(config, "./...")
	check(t, err)
	public := map[string]*types.Package{}
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		if p.Name != "main" && !strings.Contains(p.PkgPath, "/internal/") {
			public[p.PkgPath] = p.Types
		}
	}
	return public
}

// commandLines describes each command, flag and argument below a node, one on a line.
func commandLines(node *kong.Node, path string) []string {
	lines := []string{path}
	for _, f := range node.Flags {
		lines = append(lines, fmt.Sprintf("%s --%s %s", path, f.Name, describeValue(f.Value)))
		if f.Short != 0 {
			lines = append(lines, fmt.Sprintf("%s -%c is --%s", path, f.Short, f.Name))
		}
	}
	for i, argument := range node.Positional {
		lines = append(lines, fmt.Sprintf("%s argument %d %s", path, i+1, describeValue(argument)))
	}
	for _, child := range node.Children {
		lines = append(lines, commandLines(child, path+" "+child.Name)...)
	}
	return lines
}

func describeValue(v *kong.Value) string {
	description := "value"
	switch {
	case v.IsBool():
		description = "switch"
	case v.IsCumulative():
		description = "values"
	}
	if v.Required {
		description += ", required"
	}
	return description
}

func todaysCommands() []string {
	return commandLines(newParser(nil, nil, nil).Model.Node, "recorderd")
}

func releases(t *testing.T) []string {
	lists, err := filepath.Glob("testdata/*/commands.txt")
	check(t, err)
	if len(lists) == 0 {
		t.Fatal("testdata has no release")
	}
	for i, list := range lists {
		lists[i] = filepath.Dir(list)
	}
	return lists
}

func linesOf(t *testing.T, path string) []string {
	return slices.DeleteFunc(strings.Split(slurp(t, path), "\n"), func(line string) bool {
		return line == "" || line[0] == '#'
	})
}

// To add a release: go test ./cmd/recorderd -run SaveARelease -release 1.2.3.
func TestSaveARelease(t *testing.T) {
	if *newRelease == "" {
		t.Skip("no -release was given")
	}
	dir := "testdata/" + *newRelease
	check(t, os.MkdirAll(dir+"/api", 0o777))
	put(t, dir+"/commands.txt", strings.Join(todaysCommands(), "\n")+"\n")
	put(t, dir+"/moved.txt", "")
	for path, p := range publicPackages(t) {
		var data bytes.Buffer
		check(t, gcexportdata.Write(&data, token.NewFileSet(), p)) // an empty file set leaves out the paths
		put(t, dir+"/api/"+strings.ReplaceAll(path, "/", "-"), data.String())
	}
}

func TestEveryReleasedCommandAndFlagIsStillThere(t *testing.T) {
	today := todaysCommands()
	for _, dir := range releases(t) {
		released := linesOf(t, dir+"/commands.txt")
		for _, line := range released {
			if !slices.Contains(today, line) && !slices.Contains(today, strings.TrimSuffix(line, ", required")) {
				t.Errorf("%s has what is now gone: %s", dir, line)
			}
		}
		for _, line := range today {
			command, _, _ := strings.Cut(strings.Replace(line, " argument ", " --", 1), " --")
			if strings.HasSuffix(line, "required") && slices.Contains(released, command) && !slices.Contains(released, line) {
				t.Errorf("%s did not require: %s", dir, line)
			}
		}
	}
}

// apidiff also reports a struct that can no longer be compared, and an interface that has gained a method.
func TestEveryReleasedGoNameIsStillThere(t *testing.T) {
	today := publicPackages(t)
	for _, dir := range releases(t) {
		moved := linesOf(t, dir+"/moved.txt")
		files, err := os.ReadDir(dir + "/api")
		check(t, err)
		for _, file := range files {
			path := strings.ReplaceAll(file.Name(), "-", "/")
			data := strings.NewReader(slurp(t, dir+"/api/"+file.Name()))
			released, err := gcexportdata.Read(data, token.NewFileSet(), map[string]*types.Package{}, path)
			check(t, err)
			if today[path] == nil {
				t.Fatalf("%s has the package %s", dir, path)
			}
			for _, change := range apidiff.Changes(released, today[path]).Changes {
				line := path + ": " + change.Message
				if !change.Compatible && !slices.Contains(moved, line) {
					t.Errorf("%s: %s", dir, line)
				}
				moved = slices.DeleteFunc(moved, func(allowed string) bool { return allowed == line })
			}
		}
		if len(moved) > 0 {
			t.Errorf("%s/moved.txt allows what apidiff does not report: %q", dir, moved)
		}
	}
}

// The program uses each name that moved.txt allows, as the release declared it.
func TestAProgramForTheReleaseStillCompilesAndRuns(t *testing.T) {
	output := testenv.Run(t, "go", "run", "./testdata/0.1.0/program", t.TempDir()+"/a.mxf")
	testenv.Same(t, "output", string(output), "3 frames, losses: dropped at 1, mark at 2\n")
}

package main

import "testing"

func TestRepeatedKeysAreRefusedAndMisspeltOnesKept(t *testing.T) {
	dir := t.TempDir()
	record := []string{"record", "--source", "fake", "--frames", "2", "--output", dir + "/a.mxf"}
	_, stderr := exits(t, exitUsage, append(record, "--set", "title=a", "--set", "Title=b")...)
	contains(t, stderr, "title is given twice")
	nested := put(t, dir+"/meta.json", `{"metadata": {"box": "1", "box": "2"}}`)
	_, stderr = exits(t, exitUsage, append(record, "--meta", nested)...)
	contains(t, stderr, "is given twice")

	_, stderr = exits(t, 0, append(record, "--set", "titel=Harbour")...)
	contains(t, stderr, "did you mean title?")
	contains(t, slurp(t, dir+"/a.report.json"), "did you mean title?")
	contains(t, succeeds(t, "inspect", "--json", dir+"/a.mxf"), "Harbour")
}

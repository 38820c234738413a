package main

import (
	"testing"

	"recorderd/control"
)

func TestAFailureIsOneJSONDocumentToo(t *testing.T) {
	dir := t.TempDir()
	text := put(t, dir+"/text.mxf", "no MXF")
	for _, args := range [][]string{
		{"inspect", text},
		{"extract", text, "--to", dir + "/parts"},
		{"seal", text},
		{"transcode", text, dir + "/out.mxf", "--codec", "ffv1"},
		{"record", "--source", "fake", "--output", text},
		{"recover", text},
	} {
		stdout, stderr := exits(t, exitFailed, append(args, "--json")...)
		contains(t, stderr, "text.mxf")
		contains(t, decoded[struct{ Error string }](t, stdout).Error, "text.mxf")
	}
	stdout, _ := exits(t, exitUsage, "ctl", "status", "--json")
	if got := decoded[struct{ Error control.Error }](t, stdout).Error; got.Code != control.BadRequest {
		t.Errorf("ctl without a channel gives %+v", got)
	}
}

package openjpeg

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
)

// The compiler holds each size, field and constant against the installed header.
func TestDeclarationsMatchHeader(t *testing.T) {
	testenv.Need(t, "gcc", "pkg-config")
	flags, err := exec.Command("pkg-config", "--cflags", "libopenjp2").Output()
	if err != nil {
		testenv.Missing(t, "libopenjp2-7-dev")
	}
	var c strings.Builder
	assert := func(expression string, want any) {
		fmt.Fprintf(&c, "_Static_assert(%s == %du, \"%[1]s\");\n", expression, want)
	}
	c.WriteString("#include <stddef.h>\n#include <openjpeg.h>\n")
	for name, value := range map[string]any{
		"opj_cparameters_t": cEncoderParameters{}, "opj_dparameters_t": cDecoderParameters{},
		"opj_image_cmptparm_t": cComponentParameters{}, "opj_image_comp_t": cComponent{}, "opj_image_t": cImage{},
	} {
		declared := reflect.TypeOf(value)
		assert("sizeof("+name+")", declared.Size())
		if declared.Kind() != reflect.Struct {
			continue
		}
		for field := range declared.Fields() {
			if member := field.Tag.Get("c"); member != "" {
				assert(fmt.Sprintf("offsetof(%s, %s)", name, member), field.Offset)
				assert(fmt.Sprintf("sizeof(((%s *)0)->%s)", name, member), field.Type.Size())
			}
		}
	}
	for name, value := range map[string]int{
		"OPJ_CODEC_J2K": codecJ2K, "OPJ_CPRL": progressionCPRL, "OPJ_CLRSPC_SRGB": spaceRGB, "OPJ_CLRSPC_SYCC": spaceYCC,
		"(OPJ_PROFILE_BC_MULTI_R | 7)": rsizReversibleLevel7, "sizeof(OPJ_BOOL)": 4, "sizeof(OPJ_OFF_T)": 8,
	} {
		assert(name, value)
	}
	path := filepath.Join(t.TempDir(), "abi.c")
	if err := os.WriteFile(path, []byte(c.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	testenv.Run(t, "gcc", append(strings.Fields(string(flags)), "-fsyntax-only", path)...)
}

func TestMissingLibraryNamesItsPackage(t *testing.T) {
	if err := load("libopenjp2-absent.so.7"); !errors.Is(err, ErrMissing) ||
		!strings.Contains(err.Error(), "libopenjp2-7") {
		t.Errorf("got %v", err)
	}
}

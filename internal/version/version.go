// Package version says which build of recorderd this is.
package version

// version is set by the Makefile, with the linker's -X flag.
var version = "0.1.0"

// String returns the version.
func String() string { return version }

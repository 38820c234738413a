// Package version says which release of recorderd this is.
package version

// String returns the version.
func String() string { return "0.1.0" }

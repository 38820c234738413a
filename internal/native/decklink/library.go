// Package decklink calls Blackmagic's DeckLink driver, which is loaded at run time.
//
// The driver's objects are C++ ones. An object's first word points to a table of
// functions, so this package calls them by their slots and needs no headers.
package decklink

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

// Library is the driver's file name. It comes with Blackmagic Desktop Video.
const Library = "libDeckLinkAPI.so"

var (
	// ErrNoDriver reports that the driver is not installed, or does not answer.
	ErrNoDriver = errors.New("no DeckLink driver")
	// ErrGeneration reports a driver whose interfaces this package does not know.
	ErrGeneration = errors.New("unknown generation of the DeckLink driver")
)

// driver holds the library's entry points. It is never unloaded.
var driver struct {
	sync.Mutex
	newIterator, newInformation uintptr
	calloc, free                uintptr
}

// load loads the driver. After a failure it tries again, since a daemon may start before the driver is installed.
func load() error {
	driver.Lock()
	defer driver.Unlock()
	if driver.newIterator != 0 {
		return nil
	}
	if unsafe.Sizeof(uintptr(0)) != 8 {
		return fmt.Errorf("%w: use a 64-bit build", ErrNoDriver)
	}
	handle, err := purego.Dlopen(Library, purego.RTLD_NOW)
	if err != nil {
		return fmt.Errorf("%w (%w); install Blackmagic Desktop Video", ErrNoDriver, err)
	}
	driver.calloc, err = purego.Dlsym(purego.RTLD_DEFAULT, "calloc")
	if err != nil {
		return err
	}
	driver.free, err = purego.Dlsym(purego.RTLD_DEFAULT, "free")
	if err != nil {
		return err
	}
	driver.newInformation, _ = purego.Dlsym(handle, "CreateDeckLinkAPIInformationInstance_0001") // optional
	driver.newIterator, err = purego.Dlsym(handle, "CreateDeckLinkIteratorInstance_0004")
	if err != nil {
		return fmt.Errorf("%w: %w", ErrGeneration, err)
	}
	return nil
}

// Version returns the driver's version, such as 15.3.0, or "" if the driver does not say.
func Version() (string, error) {
	err := load()
	if err != nil && !errors.Is(err, ErrGeneration) {
		return "", err
	}
	if driver.newInformation == 0 {
		return "", nil
	}
	information := object(callC(driver.newInformation))
	defer information.release()
	version, ok := information.integer(slotInteger, "vers")
	if !ok {
		return "", nil
	}
	return fmt.Sprintf("%d.%d.%d", byte(version>>24), byte(version>>16), byte(version>>8)), nil
}

// callC calls a C function that takes and returns integers and pointers.
//
//go:uintptrescapes
func callC(function uintptr, args ...uintptr) uintptr {
	value, _, _ := purego.SyscallN(function, args...)
	return value
}

// at views C memory as a T.
func at[T any](address uintptr) *T { return *(**T)(unsafe.Pointer(&address)) }

// takeString copies a string from the driver, and frees the original.
func takeString(address uintptr) string {
	if address == 0 {
		return ""
	}
	defer callC(driver.free, address)
	length := uintptr(0)
	for *at[byte](address + length) != 0 {
		length++
	}
	return string(unsafe.Slice(at[byte](address), length))
}

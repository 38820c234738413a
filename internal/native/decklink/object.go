package decklink

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"
	"unsafe"
)

// Result is what most of the driver's methods return. Each value but success is an error.
type Result uint32

// The results.
const (
	success         Result = 0
	notFound        Result = 1
	notImplemented  Result = 0x80000001
	noMemory        Result = 0x80000002
	badArgument     Result = 0x80000003
	noSuchInterface Result = 0x80000004
	failed          Result = 0x80000008
	// Denied is what a card that is in use is expected to answer.
	Denied Result = 0x80000009
)

var resultNames = map[Result]string{
	notFound:        "nothing there",
	notImplemented:  "not implemented",
	noMemory:        "no memory",
	badArgument:     "bad argument",
	noSuchInterface: "no such interface",
	failed:          "failed",
	Denied:          "denied",
}

func (r Result) Error() string {
	name, known := resultNames[r]
	if !known {
		return fmt.Sprintf("the driver answers %#x", uint32(r))
	}
	return fmt.Sprintf("the driver answers %q", name)
}

func (r Result) err() error {
	if r == success {
		return nil
	}
	return r
}

// Code is four ASCII letters that name a mode, a setting or a format, such as v210.
type Code string

// word packs c with its first letter in the top byte.
func (c Code) word() uintptr {
	return uintptr(c[0])<<24 | uintptr(c[1])<<16 | uintptr(c[2])<<8 | uintptr(c[3])
}

func codeOf(word uintptr) Code { return Code(binary.BigEndian.AppendUint32(nil, uint32(word))) }

// interfaceID names one layout of a table. It is passed by value, in two registers.
type interfaceID struct{ low, high uintptr }

func parseID(text string) interfaceID {
	b, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
	if err != nil || len(b) != 16 {
		panic("decklink: bad interface id " + text)
	}
	return interfaceID{uintptr(binary.LittleEndian.Uint64(b)), uintptr(binary.LittleEndian.Uint64(b[8:]))}
}

// The slots that every table has.
const (
	slotQueryInterface = 0
	slotRelease        = 2
)

const wordBytes = unsafe.Sizeof(uintptr(0))

// object is one of the driver's objects, or 0. Methods of 0 fail.
type object uintptr

// value calls a method and returns the whole register. The caller cuts it to the type's width.
//
//go:uintptrescapes
func (o object) value(slot uintptr, args ...uintptr) uintptr {
	if o == 0 {
		return uintptr(noSuchInterface)
	}
	table := *at[uintptr](uintptr(o))
	all := make([]uintptr, 0, 1+len(args))
	all = append(all, uintptr(o))
	return callC(*at[uintptr](table + slot*wordBytes), append(all, args...)...)
}

// call calls a method that returns a Result. Convert a Go pointer to uintptr in the argument list.
//
//go:uintptrescapes
func (o object) call(slot uintptr, args ...uintptr) Result {
	return Result(o.value(slot, args...))
}

// fetch calls a method whose last argument receives a T. It returns T's zero value if the method fails.
func fetch[T any](o object, slot uintptr, args ...uintptr) (T, bool) {
	out := new(T)
	var result Result
	switch len(args) {
	case 0:
		result = o.call(slot, uintptr(unsafe.Pointer(out)))
	case 1:
		result = o.call(slot, args[0], uintptr(unsafe.Pointer(out)))
	default:
		result = o.call(slot, args[0], args[1], uintptr(unsafe.Pointer(out)))
	}
	if result != success {
		var zero T
		return zero, false
	}
	return *out, true
}

// child calls a method that gives an object, which the caller must release. It returns 0 if there is none.
func (o object) child(slot uintptr, args ...uintptr) object {
	child, _ := fetch[object](o, slot, args...)
	return child
}

func (o object) query(id interfaceID) object { return o.child(slotQueryInterface, id.low, id.high) }

func (o object) release() { o.value(slotRelease) }

func (o object) text(slot uintptr, args ...uintptr) string {
	address, _ := fetch[uintptr](o, slot, args...)
	return takeString(address)
}

func (o object) integer(slot uintptr, code Code) (int64, bool) {
	return fetch[int64](o, slot, code.word())
}

func (o object) flag(slot uintptr, code Code) (value, ok bool) {
	b, ok := fetch[byte](o, slot, code.word())
	return b != 0, ok
}

package decklink

import (
	"sync"
	"sync/atomic"

	"github.com/ebitengine/purego"
)

var idUnknown = parseID("00000000-0000-0000-C000-000000000046")

// hosted is the Go side of an object that we make for the driver to call.
// Its C side is one word, the address of its table.
type hosted struct {
	id         interfaceID
	value      any
	references atomic.Int32
	onFree     func() // may be nil
}

// hostedObjects finds a *hosted by the address of its C side.
var hostedObjects sync.Map

// host makes an object that has one reference.
func host(table uintptr, h *hosted) object {
	address := callC(driver.calloc, 1, wordBytes)
	*at[uintptr](address) = table
	h.references.Store(1)
	hostedObjects.Store(address, h)
	return object(address)
}

func findHosted(address uintptr) *hosted {
	value, _ := hostedObjects.Load(address)
	h, _ := value.(*hosted)
	return h
}

// valueOf returns the Go side of an object.
func valueOf[T any](address uintptr) (T, bool) {
	h := findHosted(address)
	if h == nil {
		var zero T
		return zero, false
	}
	value, ok := h.value.(T)
	return value, ok
}

// queryHosted must accept the id of "unknown" too, or the input stalls.
func queryHosted(address, low, high, out uintptr) uintptr {
	h := findHosted(address)
	id := interfaceID{low, high}
	if h == nil || id != h.id && id != idUnknown {
		*at[uintptr](out) = 0
		return uintptr(noSuchInterface)
	}
	h.references.Add(1)
	*at[uintptr](out) = address
	return uintptr(success)
}

func retainHosted(address uintptr) uintptr {
	h := findHosted(address)
	if h == nil {
		return 0
	}
	return uintptr(h.references.Add(1))
}

func releaseHosted(address uintptr) uintptr {
	h := findHosted(address)
	if h == nil {
		return 0
	}
	left := h.references.Add(-1)
	if left == 0 {
		hostedObjects.Delete(address)
		callC(driver.free, address)
		if h.onFree != nil {
			h.onFree()
		}
	}
	return uintptr(left)
}

// tableOf returns a function that makes a table once, because a process can make only 2,000 callbacks.
// The methods start at slot 3.
func tableOf(methods ...any) func() uintptr {
	return sync.OnceValue(func() uintptr {
		all := append([]any{queryHosted, retainHosted, releaseHosted}, methods...)
		table := callC(driver.calloc, uintptr(len(all)), wordBytes)
		for slot, method := range all {
			*at[uintptr](table + uintptr(slot)*wordBytes) = purego.NewCallback(method)
		}
		return table
	})
}

// doNothing is a method that only succeeds.
func doNothing(uintptr) uintptr { return uintptr(success) }

package decklink

// Memory supplies the buffers that a card fills. The driver's threads call it, so it must not block.
type Memory interface {
	// Allocate returns the address of size bytes outside Go's heap, aligned to 64 or more, or 0.
	Allocate(size int) uintptr
	// Free says that the driver has finished with a buffer.
	Free(address uintptr)
}

var (
	idAllocator       = parseID("B36EB6E7-9D29-4AA8-92EF-843B87A289E8")
	idProvider        = parseID("08B80403-BFF2-49D0-B448-8C908B9E9FC9")
	idBufferAllocator = parseID("3481A4DF-2B11-4E55-AC61-836B87985E9A")
	idBuffer          = parseID("CCB4B64A-5C86-4E02-B778-885D352709FE")
)

var (
	allocatorTable       = tableOf(allocate, freeBuffer, doNothing, doNothing) // the last two: commit, decommit
	providerTable        = tableOf(provideAllocator)
	bufferAllocatorTable = tableOf(allocateBuffer)
	bufferTable          = tableOf(bufferBytes, doNothing, doNothing) // the last two: begin and end access
)

// newAllocator serves a driver that asks for plain addresses.
func newAllocator(memory Memory) object {
	return host(allocatorTable(), &hosted{id: idAllocator, value: memory})
}

func allocate(this, size, out uintptr) uintptr {
	memory, ok := valueOf[Memory](this)
	if !ok {
		return uintptr(failed)
	}
	address := memory.Allocate(int(uint32(size)))
	*at[uintptr](out) = address
	if address == 0 {
		return uintptr(noMemory)
	}
	return uintptr(success)
}

func freeBuffer(this, address uintptr) uintptr {
	memory, ok := valueOf[Memory](this)
	if ok {
		memory.Free(address)
	}
	return uintptr(success)
}

// newProvider serves a driver that asks for an allocator for each size, and then for buffer objects.
func newProvider(memory Memory) object {
	return host(providerTable(), &hosted{id: idProvider, value: memory})
}

type bufferAllocator struct {
	memory Memory
	size   int
}

// provideAllocator ignores the picture's width, height, bytes per row and pixel format.
func provideAllocator(this, size, _, _, _, _, out uintptr) uintptr {
	memory, ok := valueOf[Memory](this)
	if !ok {
		return uintptr(failed)
	}
	allocator := bufferAllocator{memory, int(uint32(size))}
	*at[object](out) = host(bufferAllocatorTable(), &hosted{id: idBufferAllocator, value: allocator})
	return uintptr(success)
}

func allocateBuffer(this, out uintptr) uintptr {
	*at[object](out) = 0
	allocator, ok := valueOf[bufferAllocator](this)
	if !ok {
		return uintptr(failed)
	}
	address := allocator.memory.Allocate(allocator.size)
	if address == 0 {
		return uintptr(noMemory)
	}
	free := func() { allocator.memory.Free(address) }
	*at[object](out) = host(bufferTable(), &hosted{id: idBuffer, value: address, onFree: free})
	return uintptr(success)
}

func bufferBytes(this, out uintptr) uintptr {
	address, ok := valueOf[uintptr](this)
	*at[uintptr](out) = address
	if !ok {
		return uintptr(failed)
	}
	return uintptr(success)
}

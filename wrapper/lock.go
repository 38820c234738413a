package wrapper

// lock is a mutex that may be held while waiting for a disk. It serves its waiters in turn,
// and unlike sync.Mutex it lets the clock of testing/synctest run while they wait.
type lock chan struct{}

func newLock() lock { return make(lock, 1) }

func (l lock) Lock()   { l <- struct{}{} }
func (l lock) Unlock() { <-l }

func (l lock) TryLock() bool {
	select {
	case l <- struct{}{}:
		return true
	default:
		return false
	}
}

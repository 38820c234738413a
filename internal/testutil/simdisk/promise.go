package simdisk

import "recorderd/internal/storage/disk"

type promise struct{ disk *Disk }

// Promise implements disk.FS.
func (d *Disk) Promise(_ string, size int64) (disk.Promise, error) {
	p := &promise{d}
	p.Resize(size)
	return p, nil
}

func (p *promise) Resize(size int64) { p.disk.promises.Store(p, max(size, 0)) }

func (p *promise) Others() (sum int64) {
	for other, size := range p.disk.promises.Range {
		if other != p {
			sum += size.(int64)
		}
	}
	return sum
}

func (p *promise) Close() error {
	p.disk.promises.Delete(p)
	return nil
}

package transcode

// CheckFlags refuses options that do not fit each other or the extension of Out. It looks at no file.
func (o Options) CheckFlags() error {
	_, err := o.checkFlags()
	return err
}

// Check returns what File would refuse before it starts, such as a missing encoder. It ignores what is at Out.
func Check(o Options) error {
	kind, err := o.checkFlags()
	if err != nil {
		return err
	}
	in, err := open(o.In)
	if err != nil {
		return err
	}
	defer in.Close()
	return (&job{Options: o, kind: kind, in: in}).plan()
}

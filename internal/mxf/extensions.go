package mxf

// Extensions returns the ST 377-2 Extensions Header for a Preface: the sets
// that go between the primer pack and the Preface's own tree.
func Extensions(preface *Set) []*Set { return nil }

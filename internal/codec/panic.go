package codec

import "fmt"

// A Panic is a marshaller's, on its way out of an operation that must end first.
type Panic struct {
	value   any
	resumed bool
}

func (p *Panic) Error() string { return fmt.Sprint("offheap: a marshaller panicked: ", p.value) }

// Pending reports whether there is a panic that has not been resumed.
func (p *Panic) Pending() bool { return p != nil && !p.resumed }

// Resume panics with the marshaller's value.
func (p *Panic) Resume() {
	p.resumed = true
	panic(p.value)
}

// Resumed returns err, unless that is a [*Panic], which it resumes.
func Resumed(err error) error {
	if panicked, ok := err.(*Panic); ok {
		panicked.Resume()
	}
	return err
}

// Catch is deferred, to turn a panic into a [*Panic] in err.
func Catch(err *error) {
	if value := recover(); value != nil {
		*err = &Panic{value: value}
	}
}

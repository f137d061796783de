package store

// Progress is told now and then how far a stage of long work has come. A total of zero is not known.
// A nil Progress is told nothing.
type Progress func(stage string, done, total int)

// Tell calls p unless it is nil.
func (p Progress) Tell(stage string, done, total int) {
	if p != nil {
		p(stage, done, total)
	}
}

package messages

import (
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/qfile"
)

// Peers counts the file's other openers, and says whether one of them is its consumer.
func (q *Queue) Peers() (others int, hasConsumer bool, err error) {
	err = qfile.With(q.refs, core.Released.Err(), func() (err error) {
		if q.file != nil {
			others, hasConsumer, err = q.file.Peers()
		}
		return err
	})
	return others, hasConsumer, err
}

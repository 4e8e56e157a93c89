package world

import "iter"

// Table keeps rows by id and in order of arrival. The zero value is ready.
type Table[T any] struct {
	Rows map[string]*T
	IDs  []string
}

// Put stores row, replacing any with the same id, and returns it.
func (t *Table[T]) Put(id string, row *T) *T {
	if t.Rows == nil {
		t.Rows = map[string]*T{}
	}
	if t.Rows[id] == nil {
		t.IDs = append(t.IDs, id)
	}
	t.Rows[id] = row
	return row
}

// Get returns nil for an unknown id.
func (t *Table[T]) Get(id string) *T { return t.Rows[id] }

// All yields the rows, oldest first.
func (t *Table[T]) All() iter.Seq[*T] { return t.Each(t.IDs) }

// Each yields the rows with these ids.
func (t *Table[T]) Each(ids []string) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for _, id := range ids {
			if !yield(t.Rows[id]) {
				return
			}
		}
	}
}

// DropOldest removes rows from the front while stale says so.
func (t *Table[T]) DropOldest(stale func(*T) bool) {
	for len(t.IDs) > 0 && stale(t.Rows[t.IDs[0]]) {
		delete(t.Rows, t.IDs[0])
		t.IDs = t.IDs[1:]
	}
}

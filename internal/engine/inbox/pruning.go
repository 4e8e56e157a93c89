package inbox

import (
	"context"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

const pruneBatch = 200

// PrunePayloads walks the queue once, in order of arrival. Rows stay, so a repeat is still recognised.
func (q *Queue) PrunePayloads(ctx context.Context) error {
	type stored struct {
		ID         string    `db:"id"`
		ReceivedAt time.Time `db:"received_at"`
	}
	cursor := "pruned." + q.Table.Name
	cutoff := q.now().Add(-payloadLife)
	for ctx.Err() == nil {
		from, err := store.Param[string](q.app, cursor)
		if err != nil {
			return err
		}
		from = from[min(len(from), 1):]
		batch, err := store.List[stored](q.app, "SELECT id, received_at FROM "+q.Table.Name+" WHERE id > ? ORDER BY id LIMIT ?", from, pruneBatch)
		if err != nil {
			return err
		}
		to := ""
		for _, m := range batch {
			if m.ReceivedAt.After(cutoff) {
				break
			}
			to = m.ID
		}
		if to == "" {
			return nil
		}
		err = store.Write(q.app, func(tx core.App) error {
			if err := q.update(tx, "payload = '' WHERE id > ? AND id <= ? AND status NOT IN ('pending', 'failed')", from, to); err != nil {
				return err
			}
			// The prefix keeps SQLite from reading an id as a number.
			return store.SetParam(tx, cursor, "#"+to)
		})
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

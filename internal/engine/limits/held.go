package limits

import (
	"errors"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// What is held is tallied for every record on the way to its owner: each project has its notes' sum, and each
// organisation its projects'. So a move or a delete anywhere on the path costs a few rows, however much hangs from it.

// shift is a weight that leaves one chain of ancestors and joins another, which may be the same.
type shift struct {
	count         int64
	record        string
	from, to      chain
	before, after int64
	// sizes are those of the record's files afterwards, if they change.
	sizes map[string]int64
	// displaced are the files that an update takes off the record.
	displaced []string
}

// planShift is nil for a change that moves no weight, and for a record that the first count has yet to reach.
func planShift(tx core.App, at stop, change Change) (*shift, error) {
	id, link := change.Record.Id, at.path[at.level]
	count, err := countOf(tx, at.meter)
	if err != nil || count.ID == 0 || at.level == 0 && !count.covers(id) {
		return nil, err
	}
	existed, remains := change.Type != core.ModelEventTypeCreate, change.Type != core.ModelEventTypeDelete
	var oldParent string
	if existed {
		stored, err := store.List[string](tx, "SELECT `"+link.field+"` FROM `"+link.collection+"` WHERE id = ?", id)
		// Deleting or saving a record that is gone changes nothing.
		if err != nil || len(stored) == 0 {
			return nil, err
		}
		oldParent = stored[0]
	}
	newParent, written := change.Record.GetString(link.field), map[string]any(nil)
	if existed && remains {
		// A save may leave out the fields that it has not changed.
		if written, err = change.Record.DBExport(tx); err != nil {
			return nil, err
		} else if _, sets := written[link.field]; !sets {
			newParent = oldParent
		}
	} else if !remains {
		newParent = ""
	}

	sh := &shift{count: count.ID, record: id, before: 1, after: 1}
	if at.level > 0 {
		if oldParent != newParent {
			sh.before, err = store.Value[int64](tx, "SELECT amount FROM _billing_held WHERE count = ? AND level = ? AND node = ?", count.ID, at.level, id)
		}
		sh.after = sh.before
	} else if at.Kind == Bytes {
		err = sh.weighFiles(tx, at.meter, change, written)
	}
	if !existed {
		sh.before = 0
	}
	if err != nil || oldParent == newParent && sh.before == sh.after && sh.sizes == nil {
		return nil, err
	}
	sh.from, err = at.path.above(tx, at.level, oldParent)
	if err == nil {
		sh.to, err = at.path.above(tx, at.level, newParent)
	}
	return sh, err
}

// growth is what the new owner's account gains. A move within one account gains nothing.
func (sh *shift) growth(tx core.App) (int64, error) {
	from, to := sh.from.owner(), sh.to.owner()
	if from != to && from != "" && to != "" {
		var fromErr, toErr error
		from, fromErr = payerOf(tx, from)
		to, toErr = payerOf(tx, to)
		if fromErr != nil || toErr != nil {
			return 0, errors.Join(fromErr, toErr)
		}
	}
	if from == to {
		return sh.after - sh.before, nil
	}
	return sh.after, nil
}

func (sh *shift) apply(tx core.App) error {
	if err := errors.Join(sh.from.add(tx, sh.count, -sh.before), sh.to.add(tx, sh.count, sh.after)); err != nil || sh.sizes == nil {
		return err
	}
	return storeSizes(tx, sh.count, sh.record, sh.sizes)
}

// add changes the tally of each record in the chain, and keeps no row for one that holds nothing.
func (c chain) add(tx core.App, count, amount int64) error {
	for level, node := range c {
		if node == "" || amount == 0 {
			continue
		}
		err := store.Run(tx, "INSERT INTO _billing_held VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET amount = amount + excluded.amount", count, level, node, amount)
		if err == nil && amount < 0 {
			err = store.Run(tx, "DELETE FROM _billing_held WHERE count = ? AND level = ? AND node = ? AND amount <= 0", count, level, node)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addAll adds to the tallies of many parents and of all above them, with two statements for each level.
func (p path) addAll(tx core.App, count int64, amounts map[string]int64) error {
	for level := 1; ; level++ {
		err := store.Run(tx, `INSERT INTO _billing_held SELECT ?, ?, key, value FROM json_each(?) WHERE key != '' AND value != 0
			ON CONFLICT DO UPDATE SET amount = amount + excluded.amount`, count, level, amounts)
		if err != nil || level == len(p) {
			return err
		}
		amounts, err = store.Value[map[string]int64](tx, "SELECT json_group_object(parent, amount) FROM (SELECT t.`"+p[level].field+
			"` AS parent, sum(j.value) AS amount FROM json_each(?) j CROSS JOIN `"+p[level].collection+"` t ON t.id = j.key GROUP BY 1)", amounts)
		if err != nil {
			return err
		}
	}
}

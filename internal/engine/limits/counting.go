package limits

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/list"

	"github.com/pockettill/pockettill/internal/store"
)

// The stages of a count.
const (
	counting = "counting"
	// counted waits for one check, since a write that was under way when the meter was made may have passed it by.
	counted = "counted"
	checked = "checked"
)

// A batch holds the writer for a moment. One of files also has a size to store for each.
const rowsInBatch, filesInBatch = 1000, 200

// count is one tally of what a meter holds. A recount is a new one, so that the old can be cleared away bit by bit.
type count struct {
	ID    int64  `db:"id"`
	Stage string `db:"stage"`
	// Cursor is the last id that has been counted. Writes up to it keep the tally, and later ones are still to be read.
	Cursor string `db:"cursor"`
}

func (c count) covers(id string) bool { return c.Stage != counting || id <= c.Cursor }

func countOf(app core.App, m *meter) (count, error) {
	return store.Value[count](app, "SELECT id, stage, cursor FROM _billing_counts WHERE meter = ?", m.ID)
}

func retireCount(tx core.App, meterID string) error {
	return store.Run(tx, "UPDATE _billing_counts SET meter = NULL WHERE meter = ?", meterID)
}

// startCount counts a small collection at once, and leaves the rest of a large one to Count.
func (s *Service) startCount(tx core.App, m *meter) error {
	if err := errors.Join(retireCount(tx, m.ID), store.Run(tx, "INSERT INTO _billing_counts (meter, stage, cursor) VALUES (?, ?, '')", m.ID, counting)); err != nil {
		return err
	}
	if m.Kind == Bytes && s.app.Settings().S3.Enabled {
		// The writer must not wait for S3.
		if rows, err := m.rowsAfter(tx, ""); err != nil || slices.ContainsFunc(rows, storedRow.hasFiles) {
			return err
		}
	}
	started, err := countOf(tx, m)
	if err != nil {
		return err
	}
	return s.countBatch(tx, m, started)
}

type storedRow struct {
	ID     string `db:"id"`
	Parent string `db:"parent"`
	// Files joins the file columns with slashes, which no file name has.
	Files string `db:"files"`
}

func (r storedRow) fileNames() (names []string) {
	for column := range strings.SplitSeq(r.Files, "/") {
		names = append(names, list.ToUniqueStringSlice(column)...)
	}
	return names
}

func (r storedRow) hasFiles() bool { return len(r.fileNames()) > 0 }

func (m *meter) batchSize() int {
	if m.Kind == Bytes {
		return filesInBatch
	}
	return rowsInBatch
}

func (m *meter) rowsAfter(app core.App, id string) ([]storedRow, error) {
	return m.readRows(app, "id > ? ORDER BY id LIMIT ?", id, m.batchSize())
}

func (m *meter) readRows(app core.App, condition string, args ...any) ([]storedRow, error) {
	files := "''"
	for _, field := range m.files {
		files += " || '/' || `" + field + "`"
	}
	return store.List[storedRow](app, "SELECT id, `"+m.path[0].field+"`, "+files+" FROM `"+m.Collection+"` WHERE "+condition, args...)
}

// countBatch weighs the next files before it takes the writer, and then only those that have arrived in between.
func (s *Service) countBatch(app core.App, m *meter, started count) error {
	var sc *scale
	if m.Kind == Bytes {
		var err error
		if sc, err = newScale(app, m); err != nil {
			return err
		}
		defer func() { _ = sc.storage.Close() }()
		rows, err := m.rowsAfter(app, started.Cursor)
		for i := 0; err == nil && i < len(rows); i++ {
			_, err = sc.weigh(rows[i])
		}
		if err != nil {
			return err
		}
	}
	return store.Write(app, func(tx core.App) error {
		// Another process may have gone on, or the meter may have changed.
		if now, err := countOf(tx, m); err != nil || now != started || now.Stage != counting {
			return err
		}
		return m.tally(tx, started, sc)
	})
}

func (m *meter) tally(tx core.App, c count, sc *scale) error {
	rows, err := m.rowsAfter(tx, c.Cursor)
	if err != nil {
		return err
	}
	byParent := map[string]int64{}
	for _, row := range rows {
		c.Cursor = row.ID
		if sc == nil {
			byParent[row.Parent]++
			continue
		}
		sizes, err := sc.weigh(row)
		if err == nil && len(sizes) > 0 {
			err = storeSizes(tx, c.ID, row.ID, sizes)
		}
		byParent[row.Parent] += sumOf(sizes)
		if err != nil {
			return err
		}
	}
	if err := m.path.addAll(tx, c.ID, byParent); err != nil {
		return err
	}
	if len(rows) < m.batchSize() {
		c.Stage = counted
	}
	return store.Run(tx, "UPDATE _billing_counts SET stage = ?, cursor = ? WHERE id = ?", c.Stage, c.Cursor, c.ID)
}

// Count finishes every count that is under way, and checks it once. It pauses between batches, to let other writes in.
func (s *Service) Count(ctx context.Context) error {
	for ctx.Err() == nil {
		m, c, err := s.nextCount()
		started := time.Now()
		switch {
		case err != nil || m == nil:
			return err
		case c.Stage == counting:
			err = s.countBatch(s.app, m, c)
			time.Sleep(min(time.Since(started)/2, 20*time.Millisecond))
		default:
			err = s.checkCount(m, c)
		}
		if err != nil {
			return fmt.Errorf("counting the meter %s: %w", m.Name, err)
		}
	}
	return ctx.Err()
}

// nextCount reads the count before its meter, so that the meter is never the older of the two.
func (s *Service) nextCount() (*meter, count, error) {
	ids, err := store.List[string](s.app, "SELECT meter FROM _billing_counts WHERE meter IS NOT NULL AND stage != ?", checked)
	for i := 0; err == nil && i < len(ids); i++ {
		c, countErr := countOf(s.app, &meter{Definition: Definition{ID: ids[i]}})
		set, loadErr := s.load(s.app)
		if err = errors.Join(countErr, loadErr); err != nil {
			break
		}
		if at := slices.IndexFunc(set.all, func(m *meter) bool { return m.ID == ids[i] && len(m.path) > 0 }); at >= 0 {
			return set.all[at], c, nil
		}
	}
	return nil, count{}, err
}

func (s *Service) checkCount(m *meter, c count) error {
	off, err := m.isOff(s.app, c)
	if err != nil {
		return err
	}
	return store.Write(s.app, func(tx core.App) error {
		// A second count that is off is left to doctor, since something keeps writing past billing.
		again, err := store.Param[int64](tx, "recount."+m.ID)
		if now, readErr := countOf(tx, m); err != nil || readErr != nil || now.ID != c.ID {
			return errors.Join(err, readErr)
		}
		if !off || again == c.ID {
			return store.Run(tx, "UPDATE _billing_counts SET stage = ? WHERE id = ?", checked, c.ID)
		}
		err = s.startCount(tx, m)
		fresh, readErr := countOf(tx, m)
		return errors.Join(err, readErr, store.SetParam(tx, "recount."+m.ID, fresh.ID))
	})
}

func (s *Service) wakeCounter() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// RunCounter counts in the background until ctx ends.
func (s *Service) RunCounter(ctx context.Context) {
	for {
		// By then every process has seen a new meter.
		select {
		case <-ctx.Done():
			return
		case <-time.After(2 * cacheLife):
		}
		if err := s.Count(ctx); err != nil && ctx.Err() == nil {
			s.app.Logger().Error("Billing could not count what a meter holds", "error", err.Error())
		}
		select {
		case <-ctx.Done():
		case <-s.wake:
		case <-time.After(time.Minute):
		}
	}
}

package limits

import (
	"errors"
	"maps"
	"slices"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/filesystem"
	"github.com/pocketbase/pocketbase/tools/list"

	"github.com/pockettill/pockettill/internal/store"
)

// PocketBase keeps only a file's name, so its size is noted when it is uploaded.

// weighFiles works out a record's bytes before a change and after it. written is nil unless it is an update.
func (sh *shift) weighFiles(tx core.App, m *meter, change Change, written map[string]any) error {
	known, err := store.Value[map[string]int64](tx, "SELECT sizes FROM _billing_files WHERE count = ? AND record = ?", sh.count, sh.record)
	if err != nil {
		return err
	}
	sizes := map[string]int64{}
	for i := 0; change.Type != core.ModelEventTypeDelete && i < len(m.files); i++ {
		files := change.Record.GetRaw(m.files[i])
		if _, sets := written[m.files[i]]; written != nil && !sets {
			if files, err = store.Value[string](tx, "SELECT `"+m.files[i]+"` FROM `"+m.Collection+"` WHERE id = ?", sh.record); err != nil {
				return err
			}
		}
		for _, file := range filesIn(files) {
			if upload, isNew := file.(*filesystem.File); isNew {
				sizes[upload.Name] = upload.Size
			} else if name, _ := file.(string); name != "" {
				sizes[name] = known[name]
			}
		}
	}
	sh.before, sh.after = sumOf(known), sumOf(sizes)
	if !maps.Equal(known, sizes) {
		sh.sizes = sizes
	}
	for name := range known {
		if _, stays := sizes[name]; !stays && written != nil {
			sh.displaced = append(sh.displaced, name)
		}
	}
	return nil
}

// clearDisplaced sees to it that files which no longer count are gone. PocketBase deletes those that it saw before
// the upload, so updates that race leave each other's behind. Only a file that the same record has taken back is kept,
// as PocketBase keeps it, and it counts again.
func (s *Service) clearDisplaced(m *meter, sh *shift, kept []any) error {
	sc, err := newScale(s.app, m)
	if err != nil {
		return err
	}
	defer func() { _ = sc.storage.Close() }()
	for _, name := range sh.displaced {
		sizes, err := sc.weigh(storedRow{ID: sh.record, Files: name})
		if err != nil {
			return err
		} else if sizes[name] == 0 {
			continue
		}
		if slices.Contains(kept, any(name)) {
			err = s.countAgain(m, sh, name, sizes[name])
		} else {
			err = sc.storage.Delete(sc.folder + "/" + sh.record + "/" + name)
		}
		if err != nil && !errors.Is(err, filesystem.ErrNotFound) {
			return err
		}
	}
	return nil
}

func (s *Service) countAgain(m *meter, sh *shift, name string, size int64) error {
	return store.Write(s.app, func(tx core.App) error {
		row, err := m.readRows(tx, "id = ?", sh.record)
		if err != nil || len(row) == 0 {
			return err
		}
		sizes, err := store.Value[map[string]int64](tx, "SELECT sizes FROM _billing_files WHERE count = ? AND record = ?", sh.count, sh.record)
		if noted, known := sizes[name]; err != nil || !known || noted != 0 {
			return err
		}
		owners, err := m.path.above(tx, 0, row[0].Parent)
		sizes[name] = size
		if err != nil {
			return err
		}
		return errors.Join(owners.add(tx, sh.count, size), storeSizes(tx, sh.count, sh.record, sizes))
	})
}

func (m *meter) filesOf(record *core.Record) (files []any) {
	for _, field := range m.files {
		files = append(files, filesIn(record.GetRaw(field))...)
	}
	return files
}

// filesIn takes a file field's value, as a record holds it or as its column does, and gives names and uploads.
func filesIn(value any) []any {
	switch value := value.(type) {
	case []any:
		return value
	case *filesystem.File:
		return []any{value}
	default:
		return list.ToInterfaceSlice(list.ToUniqueStringSlice(value))
	}
}

func sumOf(sizes map[string]int64) (sum int64) {
	for _, size := range sizes {
		sum += size
	}
	return sum
}

func storeSizes(tx core.App, count int64, record string, sizes map[string]int64) error {
	if len(sizes) == 0 {
		return store.Run(tx, "DELETE FROM _billing_files WHERE count = ? AND record = ?", count, record)
	}
	return store.Run(tx, "REPLACE INTO _billing_files VALUES (?, ?, ?)", count, record, sizes)
}

// scale asks the storage for the sizes of files that were uploaded before their meter, once for each.
type scale struct {
	storage *filesystem.System
	folder  string
	sizes   map[string]int64
}

func newScale(app core.App, m *meter) (*scale, error) {
	collection, err := app.FindCollectionByNameOrId(m.Collection)
	if err != nil {
		return nil, err
	}
	storage, err := app.NewFilesystem()
	return &scale{storage, collection.BaseFilesPath(), map[string]int64{}}, err
}

// weigh takes a file that is missing from the storage for empty.
func (sc *scale) weigh(row storedRow) (map[string]int64, error) {
	sizes := map[string]int64{}
	for _, name := range row.fileNames() {
		key := sc.folder + "/" + row.ID + "/" + name
		if _, known := sc.sizes[key]; !known {
			attributes, err := sc.storage.Attributes(key)
			sc.sizes[key] = 0
			if err == nil {
				sc.sizes[key] = attributes.Size
			} else if !errors.Is(err, filesystem.ErrNotFound) {
				return nil, err
			}
		}
		sizes[name] = sc.sizes[key]
	}
	return sizes, nil
}

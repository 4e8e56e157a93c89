package store_test

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAGroupedWriteIsStoredExactlyWhenItSucceeds(t *testing.T) {
	w := New(t)
	var group store.Group
	refusal, results := errors.New("refused"), make([]error, 500)
	var all sync.WaitGroup
	for i := range results {
		all.Go(func() {
			results[i] = group.Write(w.App, func(tx core.App) error {
				if i%10 == 1 {
					return store.Refuse(refusal)
				}
				err := store.SetParam(tx, fmt.Sprint("test.", i), "written")
				switch i {
				case 100:
					return errors.New("failed after writing")
				case 400:
					panic("after writing")
				}
				return err
			})
		})
	}
	all.Wait()
	succeeded := 0
	for i, result := range results {
		stored, err := store.Param[string](w.App, fmt.Sprint("test.", i))
		w.Must(err)
		Equal(t, fmt.Sprintf("write %d, which gave %v, is stored", i, result), stored != "", result == nil)
		if result == nil {
			succeeded++
		}
	}
	Equal(t, "writes that succeeded beside 50 refusals and 2 failures", succeeded, 448)
}

package tilltest

import (
	"fmt"

	"github.com/pockettill/pockettill/internal/engine/reports"
)

// OverviewIsCurrent holds what the overview has remembered since it was last opened against a reading of everything.
func (w *World) OverviewIsCurrent() {
	w.T.Helper()
	figures := func(from *reports.Service) string {
		o, err := from.Overview()
		w.Must(err)
		return fmt.Sprint(o.Subscribers, o.MRR, o.Churn)
	}
	e := w.Engine()
	Equal(w.T, "the remembered overview", figures(e.Reports()), figures(reports.New(w.App, e.Accounts(), e.Limits(), e.Sales())))
}

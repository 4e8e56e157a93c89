package links

import (
	"strconv"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/spreadsheet"
	"github.com/pockettill/pockettill/internal/store"
)

const exportPage = 1000

type exportedLink struct {
	Row       int64     `db:"rowid"`
	Slug      string    `db:"slug"`
	URL       string    `db:"url"`
	Title     string    `db:"title"`
	Active    bool      `db:"active"`
	Clicks    int64     `db:"clicks"`
	ExpiresAt time.Time `db:"expires_at"`
	Created   string    `db:"created"`
}

// export reads a page at a time, so that a slow download holds no database connection.
func (s *shortener) export(e *core.RequestEvent) error {
	var sheet *spreadsheet.Writer
	for last := (exportedLink{}); ; {
		page, err := store.List[exportedLink](e.App, `SELECT rowid, slug, url, title, active, clicks, expires_at, created FROM links
			WHERE user = ? AND (created, rowid) > (?, ?) ORDER BY created, rowid LIMIT ?`, e.Auth.Id, last.Created, last.Row, exportPage)
		if err != nil {
			return e.InternalServerError("", err)
		}
		if sheet == nil {
			e.Response.Header().Set("Content-Type", "text/csv; charset=utf-8")
			e.Response.Header().Set("Content-Disposition", `attachment; filename="links.csv"`)
			e.Response.Header().Set("Cache-Control", "no-store")
			sheet = spreadsheet.NewWriter(e.Response, "short_url", "destination", "title", "active", "clicks", "expires_at", "created")
		}
		for _, link := range page {
			sheet.Row(spreadsheet.Text(s.shortURL(link.Slug)), spreadsheet.Text(link.URL), spreadsheet.Text(link.Title), strconv.FormatBool(link.Active),
				strconv.FormatInt(link.Clicks, 10), spreadsheet.Time(link.ExpiresAt), link.Created[:min(len(link.Created), len(time.DateTime))])
		}
		if err := sheet.Flush(); err != nil || len(page) < exportPage {
			return err
		}
		last = page[len(page)-1]
	}
}

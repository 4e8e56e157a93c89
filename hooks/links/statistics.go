package links

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/store"
)

const (
	keptDays = 90
	// maxHosts is how many referrers a link keeps by name on one day.
	maxHosts    = 20
	pruneBatch  = 1000
	secondsADay = 24 * 60 * 60
)

// dayOf numbers the days in UTC.
func dayOf(at time.Time) int32 { return int32(at.Unix() / secondsADay) }

func storeClicks(tx core.App, kind click, count int64) error {
	found, err := store.Exec(tx, "UPDATE links SET clicks = clicks + ? WHERE id = ?", count, kind.link)
	if err != nil || found == 0 {
		return err
	}
	if kind.host != "" && kind.host != otherHosts {
		full, err := store.Value[bool](tx, `SELECT count(DISTINCT host) >= ?4 AND NOT max(host = ?3) FROM _link_clicks
			WHERE day = ?1 AND link = ?2 AND host NOT IN ('', '*')`, kind.day, kind.link, kind.host, maxHosts)
		if err != nil {
			return err
		}
		if full {
			kind.host = otherHosts
		}
	}
	return store.Run(tx, "INSERT INTO _link_clicks VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET count = count + excluded.count",
		kind.day, kind.link, kind.host, deviceNames[kind.device], count)
}

// ofLink names each day, so that the table's key finds the link's rows. It takes lastDays and the link's id.
const ofLink = "day IN (SELECT value FROM json_each(?)) AND link = ?"

func (s *shortener) lastDays(count int) (first int32, list string) {
	first = dayOf(s.Now()) - int32(count) + 1
	days := make([]string, count)
	for i := range days {
		days[i] = strconv.Itoa(int(first) + i)
	}
	return first, "[" + strings.Join(days, ",") + "]"
}

func (s *shortener) forgetClicks(tx core.App, linkID string) error {
	_, days := s.lastDays(keptDays)
	return store.Run(tx, "DELETE FROM _link_clicks WHERE "+ofLink, days, linkID)
}

func (s *shortener) pruneClicks() {
	for removed := int64(pruneBatch); removed == pruneBatch; {
		var err error
		removed, err = store.Exec(s.app, `DELETE FROM _link_clicks WHERE (day, link, host, device) IN
			(SELECT day, link, host, device FROM _link_clicks WHERE day <= ? LIMIT ?)`, dayOf(s.Now())-keptDays, pruneBatch)
		if err != nil {
			s.app.Logger().Error("Old clicks could not be removed", "error", err)
		}
	}
}

type dayCount struct {
	Date  string `json:"date"`
	Count int64  `json:"count"`
}

type share struct {
	Name  string `json:"name"`
	Count int64  `json:"count"`
}

func (s *shortener) statistics(e *core.RequestEvent) error {
	link, err := callersLink(e)
	if err != nil {
		return err
	}
	count, _ := strconv.Atoi(cmp.Or(e.Request.URL.Query().Get("days"), "30"))
	if count < 1 || count > keptDays {
		return e.BadRequestError("", validation.Errors{"days": validation.NewError("invalid_value", "The days are from 1 to 90.")})
	}
	first, wanted := s.lastDays(count)
	rows, err := store.List[struct {
		Day    int64  `db:"day"`
		Host   string `db:"host"`
		Device string `db:"device"`
		Count  int64  `db:"count"`
	}](e.App, "SELECT day, host, device, count FROM _link_clicks WHERE "+ofLink, wanted, link.Id)
	if err != nil {
		return e.InternalServerError("", err)
	}

	days := make([]dayCount, count)
	for i := range days {
		days[i].Date = time.Unix((int64(first)+int64(i))*secondsADay, 0).UTC().Format(time.DateOnly)
	}
	hosts, devices := map[string]int64{}, map[string]int64{}
	for _, row := range rows {
		days[row.Day-int64(first)].Count += row.Count
		hosts[row.Host] += row.Count
		devices[row.Device] += row.Count
	}
	e.Response.Header().Set("Cache-Control", "no-store")
	return e.JSON(http.StatusOK, map[string]any{"days": days, "referrers": largestFirst(hosts), "devices": largestFirst(devices)})
}

func largestFirst(counts map[string]int64) []share {
	shares := []share{}
	for _, name := range collect.SortedKeys(counts) {
		shares = append(shares, share{name, counts[name]})
	}
	slices.SortStableFunc(shares, func(a, b share) int { return cmp.Compare(b.Count, a.Count) })
	return shares
}

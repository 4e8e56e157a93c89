package links

import (
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/router"
	"github.com/spf13/cast"

	"github.com/pockettill/pockettill/internal/store"
)

const (
	// keyHost is the name under which a request reached this server, which may not be its public one.
	keyHost = "@pbInternalLinkHost"
	maxHops = 5
)

// refuseLoop follows a destination through this server's own links. It runs in the write's transaction.
func (s *shortener) refuseLoop(tx core.App, link *core.Record) error {
	was := link.Original()
	if !link.IsNew() && link.GetString("url") == was.GetString("url") && link.GetString("slug") == was.GetString("slug") {
		return nil
	}
	_, public, _ := strings.Cut(s.billing.AppURL(), "://")
	own := []string{siteOf(public), siteOf(cast.ToString(link.GetRaw(keyHost)))}
	destination := link.GetString("url")
	for range maxHops + 1 {
		_, rest, _ := strings.Cut(destination, "://")
		if destination == "" || !slices.Contains(own, siteOf(rest)) {
			return nil
		}
		parsed, err := url.Parse(destination)
		if err != nil {
			break
		}
		destination = ""
		for slug := range slugsIn(path.Clean("/" + parsed.Path)) {
			if strings.EqualFold(slug, link.GetString("slug")) {
				return loopError()
			}
			if destination, err = store.Value[string](tx, "SELECT url FROM links WHERE "+bySlug+" AND id != ?", slug, link.Id); err != nil {
				return err
			} else if destination != "" {
				break
			}
		}
	}
	return loopError()
}

func loopError() error {
	const message = "This destination leads back to the link itself, or through more than five short links."
	return router.NewBadRequestError(message, validation.Errors{"url": validation.NewError("redirect_loop", message)})
}

// siteOf is the host at the start of an address without its scheme, spelled so that all ways to one server are equal.
func siteOf(address string) string {
	host := strings.ToLower(address[:strings.IndexAny(address+"/", "/?#")])
	return strings.TrimPrefix(strings.TrimSuffix(strings.TrimSuffix(host, ":80"), ":443"), "www.")
}

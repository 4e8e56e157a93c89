package sales

import (
	"net/url"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/internal/engine/rules"
)

const (
	accountPage  = "/account/subscription"
	maxReturnURL = 2000
)

// ReturnURL checks where a caller wants to come back to, and gives it in full.
// A path, this server's origin and the origins and app schemes of BILLING_RETURN_URLS pass.
func (s *Service) ReturnURL(raw string) (string, error) {
	refused := rules.Refuse("returnUrl", "invalid_return_url", "The return URL must be on this site, or on an origin or app scheme listed in BILLING_RETURN_URLS.")
	if strings.HasPrefix(raw, "/") && !strings.HasPrefix(raw, "//") {
		raw = s.config.AppURL() + raw
	}
	target, err := url.Parse(raw)
	if err != nil || len(raw) > maxReturnURL || target.User != nil || strings.Contains(raw, `\`) {
		return "", refused
	}
	allows := func(entry string) bool {
		allowed, err := url.Parse(entry)
		if err != nil || allowed.Scheme == "" || allowed.Scheme != target.Scheme {
			return false
		}
		return strings.EqualFold(allowed.Host, target.Host) || allowed.Host == "" && !isWeb(allowed)
	}
	if !allows(s.config.AppURL()) && !slices.ContainsFunc(s.config.ReturnURLs, allows) {
		return "", refused
	}
	return target.String(), nil
}

func isWeb(u *url.URL) bool { return u.Scheme == "http" || u.Scheme == "https" }

// webReturn gives a checked return URL with one more parameter, or false when providers cannot redirect to it.
func webReturn(returnURL, key, value string) (string, bool) {
	target, err := url.Parse(returnURL)
	if err != nil || !isWeb(target) {
		return "", false
	}
	if key != "" {
		query := target.Query()
		query.Del("session_id")
		query.Del("checkout")
		query.Del("cancelled")
		query.Set(key, value)
		target.RawQuery = query.Encode()
	}
	return target.String(), true
}

func (s *Service) checkoutPages(row *checkout) (success, cancel string) {
	if success, ok := webReturn(row.ReturnURL, "checkout", row.ID); ok {
		cancel, _ = webReturn(row.ReturnURL, "cancelled", "1")
		return success, cancel
	}
	return s.config.PagesURL() + "/checkout/success?checkout=" + row.ID, s.config.PagesURL() + "/checkout/cancel"
}

// portalReturn leads an app scheme through the account page, which offers it.
func (s *Service) portalReturn(returnURL string) (string, error) {
	page := s.config.PagesURL() + accountPage
	if returnURL == "" {
		return page, nil
	}
	checked, err := s.ReturnURL(returnURL)
	if direct, ok := webReturn(checked, "", ""); ok {
		return direct, nil
	}
	return page + "?returnUrl=" + url.QueryEscape(checked), err
}

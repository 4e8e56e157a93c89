package links

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/medama-io/go-useragent"
)

const (
	maxAgent       = 512
	maxKnownAgents = 2000
)

var (
	agentParser = sync.OnceValue(useragent.NewParser)
	// previewers fetch a link to show its card, under names that the parser takes for apps or browsers.
	previewers = []string{"bot/", "bot ", "bot)", "bot-", "preview", "facebookexternalhit", "whatsapp/", "embedly", "iframely", "vkshare", "mastodon/", "cardyb", "slack-imgproxy"}
	// visitors are a phone, an in-app browser and plain HTTP clients, which the parser takes for bots.
	visitors = []string{"cubot", "instagram ", "curl/", "go-http-client/", "python-requests/", "headlesschrome/"}

	knownAgents struct {
		sync.RWMutex
		devices map[string]device
	}
)

// device is the kind of thing that a click came from.
type device uint8

const (
	otherDevice device = iota
	desktop
	phone
	tablet
	// preview is a bot or a browser's prefetch, and so no click.
	preview
)

var deviceNames = [...]string{otherDevice: "other", desktop: "desktop", phone: "phone", tablet: "tablet"}

func deviceOf(r *http.Request) device {
	if r.Header["Sec-Purpose"] != nil || r.Header["Purpose"] != nil {
		return preview
	}
	agent := r.UserAgent()
	agent = agent[:min(len(agent), maxAgent)]
	knownAgents.RLock()
	kind, known := knownAgents.devices[agent]
	knownAgents.RUnlock()
	if known {
		return kind
	}

	kind = parseDevice(agent)
	knownAgents.Lock()
	defer knownAgents.Unlock()
	if knownAgents.devices == nil || len(knownAgents.devices) >= maxKnownAgents {
		knownAgents.devices = map[string]device{}
	}
	knownAgents.devices[strings.Clone(agent)] = kind
	return kind
}

func parseDevice(agent string) device {
	lower, parsed := strings.ToLower(agent), agentParser().Parse(agent)
	named := func(name string) bool { return strings.Contains(lower, name) }
	switch {
	case !slices.ContainsFunc(visitors, named) && (slices.ContainsFunc(previewers, named) || parsed.IsBot()):
		return preview
	case parsed.IsTablet() || named("android") && named("safari") && !named("mobile"):
		return tablet
	case parsed.IsMobile() || named("mobile"):
		return phone
	case parsed.IsDesktop():
		return desktop
	default:
		return otherDevice
	}
}

const (
	maxReferrer = 100
	// otherHosts stands for the referrers that are not kept by name.
	otherHosts = "*"
)

// referrerOf gives the host that a visitor came from, or "". A numeric address could be the visitor's own, so it is not kept.
func referrerOf(r *http.Request) string {
	header := r.Header["Referer"]
	if header == nil {
		return ""
	}
	_, rest, _ := strings.Cut(header[0], "://")
	if end := strings.IndexAny(rest, "/?#"); end >= 0 {
		rest = rest[:end]
	}
	host, _, _ := strings.Cut(rest[strings.LastIndexByte(rest, '@')+1:], ":")
	host = strings.TrimPrefix(strings.ToLower(host), "www.")
	strange := func(c rune) bool { return !isSlugCharacter(c) && c != '.' }
	dot := strings.LastIndexByte(host, '.')
	if dot < 1 || len(host) > maxReferrer || !strings.ContainsFunc(host[dot:], unicode.IsLetter) || strings.ContainsFunc(host, strange) {
		return otherHosts
	}
	return host
}

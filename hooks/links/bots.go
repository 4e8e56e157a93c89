package links

import (
	"net/http"
	"slices"
	"strings"
	"sync"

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
		isBot map[string]bool
	}
)

// isPreview reports whether a request comes from a bot or a browser's prefetch, and so is no click.
func isPreview(r *http.Request) bool {
	if r.Header["Sec-Purpose"] != nil || r.Header["Purpose"] != nil {
		return true
	}
	agent := r.UserAgent()
	agent = agent[:min(len(agent), maxAgent)]
	knownAgents.RLock()
	bot, known := knownAgents.isBot[agent]
	knownAgents.RUnlock()
	if known {
		return bot
	}

	lower := strings.ToLower(agent)
	named := func(name string) bool { return strings.Contains(lower, name) }
	bot = !slices.ContainsFunc(visitors, named) && (slices.ContainsFunc(previewers, named) || agentParser().Parse(agent).IsBot())
	knownAgents.Lock()
	defer knownAgents.Unlock()
	if knownAgents.isBot == nil || len(knownAgents.isBot) >= maxKnownAgents {
		knownAgents.isBot = map[string]bool{}
	}
	knownAgents.isBot[strings.Clone(agent)] = bot
	return bot
}

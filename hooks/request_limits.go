package hooks

import (
	"io"
	"net/netip"
	"strconv"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
	"golang.org/x/time/rate"
)

const (
	maxRequestBody = 64 << 10
	maxWebhookBody = 1 << 20
	maxDrained     = 4 << 20
	maxCallers     = 50_000
)

// closeAfterLargeBody ends a connection whose body may be refused unread. PocketBase would keep it open,
// and the rest of the body would be taken for the next request.
var closeAfterLargeBody = &hook.Handler[*core.RequestEvent]{Priority: apis.DefaultCorsMiddlewarePriority, Func: func(e *core.RequestEvent) error {
	if length := e.Request.ContentLength; length >= 0 && length <= maxRequestBody {
		return e.Next()
	}
	e.Response.Header().Set("Connection", "close")
	body := e.Request.Body
	err := e.Next()
	if err != nil && e.Request.ContentLength <= maxDrained {
		// Closing on a sender that is still writing resets the connection, and it never sees the answer.
		_, _ = io.CopyN(io.Discard, body, maxDrained)
	}
	return err
}}

// limit lets each user, or each guest's address, make count requests in a period. It is always on, unlike
// PocketBase's own limiter, because these routes spend the provider's rate limit or send mail.
func (p *plugin) limit(count int, period time.Duration) *hook.Handler[*core.RequestEvent] {
	var mu sync.Mutex
	callers := map[string]*rate.Limiter{}
	allow := func(caller string) bool {
		mu.Lock()
		defer mu.Unlock()
		if callers[caller] == nil {
			for other := range callers {
				if len(callers) < maxCallers {
					break
				}
				delete(callers, other)
			}
			callers[caller] = rate.NewLimiter(rate.Every(period/time.Duration(count)), count)
		}
		return callers[caller].AllowN(p.config.Now(), 1)
	}
	return &hook.Handler[*core.RequestEvent]{Func: func(e *core.RequestEvent) error {
		if !allow(caller(e)) {
			e.Response.Header().Set("Retry-After", strconv.Itoa(int(period.Seconds())/count+1))
			return refusal("request", "rate_limited", "Too many requests. Wait a moment, then try again.")
		}
		return e.Next()
	}}
}

func caller(e *core.RequestEvent) string {
	if e.Auth != nil {
		return e.Auth.Id
	}
	// One IPv6 customer has a whole /64.
	if address, err := netip.ParseAddr(e.RealIP()); err == nil && address.Unmap().Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return e.RealIP()
}

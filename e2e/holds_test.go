package e2e

import (
	"testing"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

// The route is the example of docs/tokens.md, with the model's cost or its failure in the request.
const askRoute = `routerAdd("POST", "/api/ask", (e) => {
	const { key, cost } = e.requestInfo().body
	const job = { user: e.auth.id, key }
	$billing.holdTokens(e.app, { ...job, amount: 40 })
	try {
		if (cost < 0) throw new BadRequestError("The model failed.")
		return e.json(200, $billing.settleTokens(e.app, { ...job, amount: cost }))
	} finally {
		$billing.releaseTokens(e.app, job)
	}
})`

func TestAHookHoldsTokensAndSettlesThem(t *testing.T) {
	m, box := newShop(t)
	m.write("pb_hooks/ask.pb.js", askRoute)
	m.start("serve")
	u := m.signUp("user")
	ask := func(key string, cost float64) *Reply { return u.Post("/api/ask", Body{"key": key, "cost": cost}) }
	ask("too poor", 1).Is(402)
	u.buy(t, box, "tokens-100")
	for range 2 {
		ask("answered", 25).OK().Has("status=settled", "cost=25", "balance=75")
	}
	ask("failed", -1).Is(400)
	ask("a fraction", 1.5).Is(400)
	ask("free", 0).OK().Has("cost=0", "balance=75")
	ask("dearer", 50).OK().Has("balance=25")
	ask("below the estimate", 1).Is(402)
	u.me().Has("tokens=25", "tokensHeld=")
}

package store

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/subscriptions"
)

// BroadcastAll sends records as they are now over realtime, and runs no record hook.
// PocketBase decides who may see each, but is shown only the connections that could.
func (a *Announcer) BroadcastAll(collectionName string, ids map[string]bool) (failure error) {
	collection, err := a.app.FindCachedCollectionByNameOrId(collectionName)
	if err != nil || len(ids) == 0 {
		return err
	}
	// The key "" holds those that listen to the whole collection.
	listeners := map[string][]subscriptions.Client{}
	for _, client := range a.app.SubscriptionsBroker().Clients() {
		// A connection keeps a copy of its own user for the rules, which the broadcast renews.
		if auth, _ := client.Get("auth").(*core.Record); auth != nil && ids[auth.Id] {
			listeners[auth.Id] = append(listeners[auth.Id], client)
		}
		for topic := range client.Subscriptions(collection.Name, collection.Id) {
			path, _, _ := strings.Cut(topic, "?")
			_, id, _ := strings.Cut(strings.TrimSuffix(path, "/*"), "/")
			if id == "" || ids[id] {
				listeners[id] = append(listeners[id], client)
			}
		}
	}
	for id := range ids {
		app := narrowed{a.app, subscriptions.NewBroker()}
		for _, client := range slices.Concat(listeners[id], listeners[""]) {
			app.broker.Register(client)
		}
		failure = cmp.Or(failure, trigger(app, core.ModelEventTypeUpdate, newReference(collectionName, id), new(bool)))
	}
	return failure
}

// narrowed is an app with only some of its realtime connections.
type narrowed struct {
	core.App
	broker *subscriptions.Broker
}

func (n narrowed) SubscriptionsBroker() *subscriptions.Broker { return n.broker }

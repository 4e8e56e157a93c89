package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/internal/democatalog"
	"github.com/pockettill/pockettill/internal/store"
	"github.com/pockettill/pockettill/internal/tilltest"
)

const (
	activeUsers = 2000
	activeSlugs = 100_000
)

type caller struct{ id, header string }

// site is one database with PocketTill and the baselines running on it. Only one of them is loaded at a time.
type site struct {
	users int
	app   core.App
	box   *sandbox.Sandbox
	// stock and hook are PocketBase as it comes. tuned has the binary's connections, and no billing.
	ours, stock, hook, tuned, bare *server
	earlier                        *server
	callers                        []caller
	slugs                          []string
	adminToken                     string
}

func newSite(dir string, users int) (s *site, err error) {
	seeded := filepath.Join(*keep, fmt.Sprint("seed", users))
	if _, err := os.Stat(seeded); err != nil {
		log.Printf("Seeding %d users, %d links and %d logs", users, 10*users, 30*users)
		if err := seed(seeded, users); err != nil {
			return nil, errors.Join(err, os.RemoveAll(seeded))
		}
	}
	s = &site{users: users, app: core.NewBaseApp(core.BaseAppConfig{DataDir: dir + "/pb_data"})}
	if err := errors.Join(os.CopyFS(dir+"/pb_data", os.DirFS(seeded)), s.app.Bootstrap()); err != nil {
		return nil, err
	}
	if s.box, err = sandbox.Start(sandbox.Config{Manual: true}); err != nil {
		return nil, err
	}
	democatalog.Stock(s.box)
	if err := s.pickCallers(); err != nil {
		return s, err
	}

	self, selfErr := os.Executable()
	path, pathErr := filepath.Abs(*program)
	var env []string
	for name, value := range s.box.Env() {
		env = append(env, name+"="+value)
	}
	if *profile != "" {
		file, _ := filepath.Abs(*profile)
		path, env = self, append(env, modeVariable+"="+file)
	}
	if s.ours, err = startServer(path, dir, env...); err != nil {
		return s, errors.Join(selfErr, pathErr, err)
	}
	if *earlier != "" {
		if s.earlier, err = startServer(*earlier, dir, env...); err != nil {
			return s, err
		}
	}
	for mode, into := range map[string]**server{"stock": &s.stock, "hook": &s.hook, "tuned": &s.tuned, "bare": &s.bare} {
		if *into, err = startServer(self, dir, modeVariable+"="+mode); err != nil {
			return s, err
		}
	}
	return s, nil
}

func (s *site) close() {
	for _, running := range []*server{s.ours, s.stock, s.hook, s.tuned, s.bare, s.earlier} {
		if running != nil {
			running.stop()
		}
	}
	_ = errors.Join(s.box.Close(), s.app.ResetBootstrapState())
}

// pickCallers spreads the load over subscribers and links from the whole database.
func (s *site) pickCallers() error {
	ids, err := store.List[string](s.app, "SELECT id FROM users WHERE subscription_status = 'pro' ORDER BY random() LIMIT ?", activeUsers)
	if err != nil {
		return err
	}
	for _, id := range ids {
		user, err := s.callerOf(id)
		if err != nil {
			return err
		}
		s.callers = append(s.callers, user)
	}
	admin, err := s.app.FindAuthRecordByEmail(core.CollectionNameSuperusers, tilltest.AdminEmail)
	if err != nil {
		return err
	}
	if s.adminToken, err = admin.NewAuthToken(); err != nil {
		return err
	}
	s.slugs, err = store.List[string](s.app, "SELECT '/' || slug FROM links ORDER BY random() LIMIT ?", activeSlugs)
	return err
}

func (s *site) callerOf(id string) (caller, error) {
	user, err := s.app.FindRecordById("users", id)
	if err != nil {
		return caller{}, err
	}
	token, err := user.NewAuthToken()
	return caller{id, "Authorization: " + token + "\r\n"}, err
}

// seed gives each user ten links and thirty logs, and every fourth a subscription. PocketBase's request log stays on.
func seed(dir string, users int) error {
	if err := tilltest.Seed(dir, time.Now()); err != nil {
		return err
	}
	app := core.NewBaseApp(core.BaseAppConfig{DataDir: dir})
	if err := app.Bootstrap(); err != nil {
		return err
	}
	app.Settings().Logs.MaxDays = 5
	const id, nextYear = "substr(lower(hex(randomblob(8))), 2)", "strftime('%Y-%m-%d %H:%M:%fZ', 'now', '+1 year')"
	const lately = "strftime('%Y-%m-%d %H:%M:%fZ', 'now', -(abs(random()) % 9000000) || ' seconds')"
	times := func(n int) string {
		return fmt.Sprintf("WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d) ", n)
	}
	err := app.Save(app.Settings())
	for _, statement := range []string{
		"PRAGMA cache_size = -2000000",
		times(users) + `INSERT INTO users (id, email, password, tokenKey, subscription_status, subscription_tier, billing_features, monthly_reset_date)
			SELECT ` + id + `, 'user' || i || '@example.com', 'none', hex(randomblob(25)), iif(i % 4, 'free', 'pro'), iif(i % 4, 'free', 'pro'), '{}', ` + nextYear + ` FROM n`,
		`INSERT INTO billing_subscriptions (id, user, product, price, provider, reference, provider_subscription_id, status, current_period_end, renews, had_access)
			SELECT ` + id + `, u.id, r.product, r.id, 'stripe', 'cus_' || u.id, 'sub_' || u.id, 'active', ` + nextYear + `, TRUE, TRUE
			FROM users u, billing_prices r WHERE u.subscription_status = 'pro' AND r.slug = 'pro-yearly'`,
		times(10) + `INSERT INTO links (id, user, url, slug, active, created, updated) SELECT ` + id + `, u.id,
			'https://example.com/a/page/of/ordinary/length', lower(hex(randomblob(7))), TRUE, ` + lately + `, '' FROM n CROSS JOIN users u`,
		times(3) + `INSERT INTO usage_logs (id, user, action, link_id, timestamp) SELECT printf('a%014d', row_number() OVER ()), l.user, 'link_created', l.id, l.created FROM n CROSS JOIN links l`,
		// A limit that is never reached makes each create do the whole check.
		`UPDATE billing_products SET quotas = '{"links": 1000000}' WHERE slug = 'pro'`,
		// The next start then opens these users' accounts, as after an upgrade.
		"DELETE FROM _params WHERE id = 'pockettill.accounts.opened'",
		"PRAGMA wal_checkpoint(TRUNCATE)",
	} {
		if err == nil {
			err = store.Run(app, statement)
		}
	}
	return errors.Join(err, seedTwins(app), app.ResetBootstrapState())
}

package e2e

import (
	"archive/zip"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// lostMachine has customers of every provider. Some pay before the copy is made, and some after it.
func lostMachine(t *testing.T, copyData func(*machine), restore func(*machine)) {
	m, box := newShop(t)
	server := m.start("serve")
	prices := []string{"pro-monthly", "premium-digistore", "pro-payplus"}
	var users []*account
	for i := range 6 {
		users = append(users, m.signUp(fmt.Sprint("user", i)))
	}
	buy := func(u *account, price string) {
		u.pay(t, box, price)
		box.Flush()
		Eventually(t, "the plan", func() bool { return u.me().Value("status") == "pro" })
	}
	for i, price := range prices {
		buy(users[i], price)
	}
	users[0].link().OK()
	copyData(m)
	for i, price := range prices {
		buy(users[3+i], price)
	}
	users[0].pay(t, box, "tokens-500")
	users[2].Post("/api/billing/subscriptions/"+users[2].me().Value("subscriptions.0.id")+"/cancel", nil).OK()
	must(t, box.Refund(box.Charges(users[1].Email)[0].ID, 0))
	buy(m.signUp("newcomer"), "lifetime-once")
	charges, subscriptions := len(box.Charges("")), len(box.Subscriptions(""))

	server.kill()
	restore(m)
	box.SetFaults(sandbox.Faults{Drop: true})
	m.run(0, "billing", "reconcile", "--rate", "100")
	m.start("serve")
	for i, want := range [][]string{{"plan=pro", "tokens=600", "quotas.links.used=1"}, {"status=frozen", "tokens=0"}, {"plan=pro", "cancelAtPeriodEnd=true"},
		{"plan=pro", "tokens=100"}, {"plan=premium", "tokens=50"}, {"plan=pro", "tokens=100", "subscriptions.0.renews=true"}} {
		users[i].me().Has(want...)
	}
	m.admin().Get("/api/collections/billing_payments/records").Has(fmt.Sprint("totalItems=", charges))
	Equal(t, "charges and subscriptions at the providers", []int{len(box.Charges("")), len(box.Subscriptions(""))}, []int{charges, subscriptions})
	m.admin().Get("/api/billing/admin/overview").Has("unclaimed.#=1", "unclaimed.0.email=newcomer@example.com")
}

func TestRestoringAnOldBackupAndReconciling(t *testing.T) {
	var backup string
	lostMachine(t, func(m *machine) {
		m.admin().Post("/api/backups", Body{"name": "old.zip"}).Is(204)
		backup = m.path("old.zip")
		must(t, os.Rename(m.path("pb_data/backups/old.zip"), backup))
	}, func(m *machine) {
		must(t, os.RemoveAll(m.path("pb_data")))
		archive, err := zip.OpenReader(backup)
		must(t, err)
		must(t, os.CopyFS(m.path("pb_data"), archive))
		must(t, archive.Close())
	})
}

func TestRestoringFromLitestreamAndReconciling(t *testing.T) {
	program := os.Getenv("LITESTREAM")
	if program == "" {
		t.Skip("LITESTREAM is not set; make test installs it and sets it")
	}
	litestream := func(m *machine, args ...string) *exec.Cmd {
		command := exec.CommandContext(t.Context(), program, args...)
		command.Dir = m.dir
		return command
	}
	replica := "file://" + t.TempDir()
	lostMachine(t, func(m *machine) {
		replicate := litestream(m, "replicate", "pb_data/data.db", replica)
		must(t, replicate.Start())
		Eventually(t, "the replica", func() bool { return litestream(m, "restore", "-o", "probe.db", replica).Run() == nil })
		// What follows never reaches the replica, as in the last second before a machine is lost.
		must(t, replicate.Process.Kill())
		_ = replicate.Wait()
	}, func(m *machine) {
		must(t, os.RemoveAll(m.path("pb_data")))
		if out, err := litestream(m, "restore", "-o", "pb_data/data.db", replica).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	})
}

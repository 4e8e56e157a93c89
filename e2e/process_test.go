// Package e2e tests the built binary.
package e2e

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

var binary string

// withoutDebugInfo makes a build link in half the time.
const withoutDebugInfo = "-ldflags=-s -w"

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "pockettill-e2e")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(dir, "pockettill")
	if out, err := exec.Command("go", "build", withoutDebugInfo, "-o", binary, "..").CombinedOutput(); err != nil {
		panic(string(out))
	}
	code := m.Run()
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// machine is a folder with nothing in it but a binary, which runs there with no environment but env.
type machine struct {
	t       *testing.T
	dir     string
	address string
	env     []string
	Guest   *Client
}

func newMachine(t *testing.T, program string) *machine {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	m := &machine{t: t, dir: t.TempDir(), address: listener.Addr().String()}
	must(t, listener.Close())
	must(t, os.Link(program, m.path("app")))
	m.Guest = &Client{T: t, URL: "http://" + m.address, HTTP: NewHTTPClient()}
	return m
}

// newShop is a machine with the demo's catalog, whose .env leads to a sandbox in real time.
func newShop(t *testing.T) (*machine, *sandbox.Sandbox) {
	m := newMachine(t, binary)
	must(t, Seed(m.path("pb_data"), time.Now()))
	return m, m.sell()
}

// sell writes a .env that leads to a stocked sandbox.
func (m *machine) sell() *sandbox.Sandbox {
	box := m.startSandbox()
	Stock(box)
	settings := "PUBLIC_APP_URL=" + m.Guest.URL + "\n"
	for name, value := range box.Env() {
		settings += name + "=" + value + "\n"
	}
	m.write(".env", settings)
	return box
}

func (m *machine) startSandbox() *sandbox.Sandbox {
	box, err := sandbox.Start(sandbox.Config{Manual: true})
	must(m.t, err)
	m.t.Cleanup(func() { _ = box.Close() })
	box.Connect(m.Guest.URL)
	return box
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (m *machine) path(name string) string { return filepath.Join(m.dir, name) }

func (m *machine) write(name, text string) {
	must(m.t, os.MkdirAll(filepath.Dir(m.path(name)), 0o700))
	must(m.t, os.WriteFile(m.path(name), []byte(text), 0o600))
}

func (m *machine) command(args ...string) *exec.Cmd {
	command := exec.CommandContext(m.t.Context(), "./app", args...)
	command.Dir, command.Env = m.dir, append([]string{}, m.env...)
	return command
}

// run runs a command that must end with the given exit code, and returns its output.
func (m *machine) run(wantCode int, args ...string) string {
	m.t.Helper()
	command := m.command(args...)
	out, _ := command.CombinedOutput()
	if code := command.ProcessState.ExitCode(); code != wantCode {
		m.t.Fatalf("%v ended with %d, want %d: %s", args, code, wantCode, out)
	}
	return string(out)
}

type server struct {
	*exec.Cmd
	t      *testing.T
	mu     sync.Mutex
	output bytes.Buffer
}

func (s *server) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.output.Write(data)
}

func (s *server) printed() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.output.String()
}

// start runs serve or demo until the test ends.
func (m *machine) start(args ...string) *server {
	m.t.Helper()
	s := &server{Cmd: m.command(append(args, "--http", m.address)...), t: m.t}
	s.Stdout, s.Stderr = s, s
	must(m.t, s.Start())
	m.t.Cleanup(func() { _ = s.Wait() })
	Eventually(m.t, "the server to answer", func() bool {
		if strings.Contains(s.printed(), "Error:") {
			m.t.Fatal(s.printed())
		}
		return m.Guest.Get("/api/health").Status == 200
	})
	return s
}

func (s *server) stop() {
	s.t.Helper()
	must(s.t, s.Process.Signal(syscall.SIGTERM))
	defer time.AfterFunc(time.Minute, func() { _ = s.Process.Kill() }).Stop()
	must(s.t, s.Wait())
}

func (s *server) kill() {
	must(s.t, s.Process.Kill())
	_ = s.Wait()
}

type account struct {
	*Client
	ID, Email string
}

func (m *machine) signIn(collection, email, password string) *account {
	m.t.Helper()
	reply := m.Guest.Post(fmt.Sprintf("/api/collections/%s/auth-with-password", collection), Body{"identity": email, "password": password}).OK()
	return &account{&Client{T: m.t, URL: m.Guest.URL, HTTP: m.Guest.HTTP, Token: reply.Value("token")}, reply.Value("record.id"), email}
}

func (m *machine) signUp(name string) *account {
	m.t.Helper()
	m.Guest.Post("/api/collections/users/records", Body{"email": name + "@example.com", "password": Password, "passwordConfirm": Password}).OK()
	return m.signIn("users", name+"@example.com", Password)
}

func (m *machine) admin() *account { return m.signIn("_superusers", AdminEmail, Password) }

func (a *account) me() *Reply { return a.Get("/api/billing/me").OK() }

func (a *account) link() *Reply {
	return a.Post("/api/collections/links/records", Body{"url": "example.com"})
}

// pay delivers no webhook.
func (a *account) pay(t *testing.T, box *sandbox.Sandbox, price string) {
	t.Helper()
	_, err := box.Pay(a.Post("/api/billing/checkout", Body{"price": price}).OK().Value("url"), sandbox.Payment{Email: a.Email})
	must(t, err)
}

// buy pays, and waits until the webhooks have brought the payment.
func (a *account) buy(t *testing.T, box *sandbox.Sandbox, price string) {
	t.Helper()
	payments := func() string { return a.Get("/api/collections/billing_payments/records").Value("totalItems") }
	before := payments()
	a.pay(t, box, price)
	Eventually(t, "the payment for "+price, func() bool { return box.Flush() == 0 && payments() != before })
}

package main

import (
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"runtime/pprof"
	"strconv"
	"syscall"
	"time"

	"github.com/pocketbase/pocketbase"
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/hooks"
	"github.com/pockettill/pockettill/internal/store"
)

// modeVariable makes this program one of the servers that it measures against.
const modeVariable = "BENCH_SERVER"

func serve(mode string) {
	if mode == "bare" {
		log.Fatal(http.ListenAndServe(os.Args[len(os.Args)-1], http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", "https://example.com/a/page/of/ordinary/length")
			w.Header().Set("Cache-Control", "no-store")
			w.WriteHeader(http.StatusFound)
		})))
	}
	config := store.AppConfig()
	if mode == "stock" || mode == "hook" {
		config = pocketbase.Config{}
	}
	app := pocketbase.NewWithConfig(config)
	switch mode {
	case "hook":
		app.OnRecordCreateRequest("links").BindFunc(usualHook)
	case "stock", "tuned":
	default:
		hooks.MustRegister(app, hooks.Config{Links: true})
		file, err := os.Create(mode)
		if err != nil || pprof.StartCPUProfile(file) != nil {
			log.Fatal("cannot write the profile ", mode)
		}
		defer pprof.StopCPUProfile()
	}
	if err := app.Start(); err != nil {
		log.Print(err)
	}
}

// usualHook meters the way most tutorials do: read the user, then save the link, the user and a log, one by one.
func usualHook(e *core.RecordRequestEvent) error {
	user, err := e.App.FindRecordById("users", e.Auth.Id)
	if err != nil {
		return err
	}
	if user.GetString("subscription_status") != "pro" && user.GetInt("links_created_this_month") >= 10 {
		return e.Error(http.StatusPaymentRequired, "", nil)
	}
	logs, err := e.App.FindCachedCollectionByNameOrId("usage_logs")
	if err != nil {
		return err
	}
	if err := e.Next(); err != nil {
		return err
	}
	user.Set("links_created_this_month+", 1)
	entry := core.NewRecord(logs)
	entry.Load(map[string]any{"user": user.Id, "action": "link_created", "link_id": e.Record.Id, "timestamp": time.Now()})
	return errors.Join(e.App.Save(user), e.App.Save(entry))
}

type server struct {
	*exec.Cmd
	address string
}

func startServer(path, dir string, env ...string) (*server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s := &server{address: listener.Addr().String()}
	s.Cmd = exec.Command(path, "serve", "--dir", dir+"/pb_data", "--http", s.address)
	s.Dir, s.Env, s.Stderr = dir, env, os.Stderr
	if err := errors.Join(listener.Close(), s.Start()); err != nil {
		return nil, err
	}
	return s, waitFor("a server", func() (bool, error) {
		conn, err := net.Dial("tcp", s.address)
		return err == nil && conn.Close() == nil, nil
	})
}

func (s *server) stop() {
	if s.Process.Signal(syscall.SIGTERM) == nil {
		_ = s.Wait()
	}
}

// memory reads a figure of the process from Linux.
func (s *server) memory(name string) string {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.Process.Pid))
	match := regexp.MustCompile(name + `:\s+(\d+)`).FindSubmatch(status)
	if match == nil {
		return "unknown on this system"
	}
	kibibytes, _ := strconv.Atoi(string(match[1]))
	return fmt.Sprintf("%d MB", kibibytes*1024/1_000_000)
}

func waitFor(what string, done func() (bool, error)) error {
	for deadline := time.Now().Add(3 * time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if ok, err := done(); ok || err != nil {
			return err
		}
	}
	return errors.New("gave up waiting for " + what)
}

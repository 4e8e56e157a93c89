package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"
)

// realtimeLoad creates while each caller listens to their own record, as an open page of the kit does.
func (s *site) realtimeLoad() ([]*workload, error) {
	sides := []*workload{s.meteredCreate(), s.plainCreate("unmetered, with our connections", s.tuned)}
	for _, side := range sides {
		var open []net.Conn
		side.before = func() (err error) {
			open, err = listenAll(side.address, s.callers)
			return err
		}
		side.after = func() (err error) {
			for _, conn := range open {
				err = errors.Join(err, conn.Close())
			}
			// The server needs a moment to notice, which must not fall in the other side's turn.
			time.Sleep(500 * time.Millisecond)
			return err
		}
	}
	return sides, nil
}

func listenAll(address string, users []caller) (open []net.Conn, err error) {
	control, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, control.Close()) }()
	answers := bufio.NewReader(control)
	for _, user := range users {
		conn, id, err := connect(address)
		if err != nil {
			return nil, err
		}
		open = append(open, conn)
		subscribe := httpRequest(nil, "POST", "/api/realtime", user.header, fmt.Sprintf(`{"clientId":%q,"subscriptions":["users/%s"]}`, id, user.id))
		if _, err := control.Write(subscribe); err != nil {
			return nil, err
		}
		if reply, err := http.ReadResponse(answers, nil); err != nil || reply.Body.Close() != nil || reply.StatusCode != http.StatusNoContent {
			return nil, errors.Join(errors.New("a subscription was refused"), err)
		}
	}
	return open, nil
}

// connect opens a realtime stream, and drops what comes after the client's id.
func connect(address string) (conn net.Conn, id string, err error) {
	if conn, err = net.Dial("tcp", address); err != nil {
		return nil, "", err
	}
	if _, err := conn.Write(httpRequest(nil, "GET", "/api/realtime", "", "")); err != nil {
		return nil, "", err
	}
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		if id, found := strings.CutPrefix(lines.Text(), "id:"); found {
			go func() { _, _ = io.Copy(io.Discard, conn) }()
			return conn, id, nil
		}
	}
	return nil, "", errors.New("a realtime stream gave no client id")
}

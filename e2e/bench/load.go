package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"
)

const connections = 32

// workload is one kind of request against one server.
type workload struct {
	name, address string
	status        int
	// request appends the bytes of the next request. Appending none ends the round.
	request func(out []byte) []byte
	// whole lets a round last until there are no more requests.
	whole bool
	// before and after frame each round.
	before, after func() error

	elapsed   time.Duration
	latencies []time.Duration
}

func (w *workload) rate() float64 { return float64(len(w.latencies)) / w.elapsed.Seconds() }

func percentile(latencies []time.Duration, p int) time.Duration {
	slices.Sort(latencies)
	return latencies[(len(latencies)-1)*p/100].Round(10 * time.Microsecond)
}

// run adds one round to the results. The client is as small as it can be, since it shares the cores with the server.
func (w *workload) run(length time.Duration) (failure error) {
	if w.before != nil {
		if err := w.before(); err != nil {
			return err
		}
	}
	if w.whole {
		length = time.Minute
	}
	var mu sync.Mutex
	var all sync.WaitGroup
	started := time.Now()
	for range connections {
		all.Go(func() {
			latencies, err := w.drive(started.Add(length))
			mu.Lock()
			defer mu.Unlock()
			w.latencies = append(w.latencies, latencies...)
			if err != nil {
				failure = fmt.Errorf("%s: %w", w.name, err)
			}
		})
	}
	all.Wait()
	w.elapsed += time.Since(started)
	if failure == nil && w.after != nil {
		return w.after()
	}
	return failure
}

func (w *workload) drive(until time.Time) (latencies []time.Duration, err error) {
	conn, err := net.Dial("tcp", w.address)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()
	if err := conn.SetDeadline(until.Add(time.Minute)); err != nil {
		return nil, err
	}
	in := bufio.NewReaderSize(conn, 16<<10)
	var request []byte
	for time.Now().Before(until) {
		request = w.request(request[:0])
		if len(request) == 0 {
			break
		}
		sent := time.Now()
		if _, err := conn.Write(request); err != nil {
			return nil, err
		}
		if err := readResponse(in, w.status); err != nil {
			return nil, err
		}
		latencies = append(latencies, time.Since(sent))
	}
	return latencies, nil
}

func readResponse(in *bufio.Reader, wantStatus int) error {
	line, err := in.ReadSlice('\n')
	if err != nil {
		return err
	}
	status, _ := strconv.Atoi(string(line[min(9, len(line)):min(12, len(line))]))
	length := -1
	for len(line) > 2 {
		if line, err = in.ReadSlice('\n'); err != nil {
			return err
		}
		if value, ok := bytes.CutPrefix(line, []byte("Content-Length: ")); ok {
			length, _ = strconv.Atoi(string(bytes.TrimSpace(value)))
		}
	}
	if length < 0 {
		return fmt.Errorf("status %d without a length", status)
	}
	body, err := in.Peek(length)
	if err != nil || status != wantStatus {
		return errors.Join(fmt.Errorf("status %d, not %d: %s", status, wantStatus, body), err)
	}
	_, err = in.Discard(length)
	return err
}

func httpRequest(out []byte, method, path, header, body string) []byte {
	out = append(out, method+" "+path+" HTTP/1.1\r\nHost: bench\r\n"...)
	out = append(out, "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0\r\n"...)
	out = append(out, header...)
	if body != "" {
		out = append(out, "Content-Type: application/json\r\nContent-Length: "+strconv.Itoa(len(body))+"\r\n"...)
	}
	return append(append(out, "\r\n"...), body...)
}

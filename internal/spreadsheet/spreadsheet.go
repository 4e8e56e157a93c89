// Package spreadsheet writes CSV that spreadsheets open as it was meant.
package spreadsheet

import (
	"bufio"
	"io"
	"strings"
	"time"
	"unicode"
)

// Writer quotes every cell. Where a spreadsheet expects semicolons, an unquoted one in a user's text would start
// a new cell, and encoding/csv cannot be told to quote it.
type Writer struct{ out *bufio.Writer }

// NewWriter starts a file with its header row. The byte-order mark makes Excel read UTF-8.
func NewWriter(out io.Writer, header ...string) *Writer {
	w := &Writer{bufio.NewWriter(out)}
	_, _ = w.out.WriteString("\uFEFF")
	w.Row(header...)
	return w
}

// Row writes one row. Flush reports errors.
func (w *Writer) Row(cells ...string) {
	quoted := make([]string, len(cells))
	for i, cell := range cells {
		quoted[i] = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	_, _ = w.out.WriteString(strings.Join(quoted, ",") + "\r\n")
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.out.Flush() }

// Text keeps a user's text from being run as a formula.
func Text(text string) string {
	if start := strings.TrimLeftFunc(text, unicode.IsSpace); strings.IndexAny(start, "=+-@＝＋－＠") == 0 {
		return "'" + text
	}
	return text
}

// Time is a time in UTC as spreadsheets recognise it, or empty.
func Time(at time.Time) string {
	if at.IsZero() {
		return ""
	}
	return at.UTC().Format(time.DateTime)
}

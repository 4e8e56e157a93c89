package links

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

const maxURL = 4096

var (
	errTooLong   = errors.New("the destination is longer than 4,096 bytes")
	errNotWeb    = errors.New("only http and https addresses can be shortened")
	errMalformed = errors.New("that is not a web address, such as https://example.com/page")

	// A colon before digits alone is a port, not a scheme.
	hasScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:`)
	hasPort   = regexp.MustCompile(`^[^:/]+:\d+([/?#]|$)`)
	asciiHost = regexp.MustCompile(`^[a-z0-9_]([a-z0-9_-]*\.?)*$`)

	// As browsers do, this allows underscores and keeps ß.
	hosts = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.StrictDomainName(false), idna.CheckHyphens(false), idna.VerifyDNSLength(true))
)

// normalURL turns a destination as people paste it into the ASCII form that a Location header needs.
func normalURL(text string) (string, error) {
	text = strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	if len(text) > maxURL {
		return "", errTooLong
	}
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return "", errMalformed
	}
	scheme, rest := "https", strings.TrimPrefix(text, "//")
	explicit := hasScheme.MatchString(text) && !hasPort.MatchString(text)
	if explicit {
		scheme, rest, _ = strings.Cut(text, ":")
		scheme = strings.ToLower(scheme)
		if scheme != "http" && scheme != "https" {
			return "", errNotWeb
		}
		rest = strings.TrimLeft(rest, "/")
	}
	end := strings.IndexAny(rest+"/", "/?#")
	authority, err := normalAuthority(rest[:end], explicit)
	if err != nil {
		return "", err
	}
	destination := scheme + "://" + authority + escape(rest[end:])
	if len(destination) > maxURL {
		return "", errTooLong
	}
	return destination, nil
}

func normalAuthority(authority string, explicitScheme bool) (string, error) {
	if strings.Contains(authority, "@") {
		return "", errors.New("an address with a user name or password in it cannot be shortened")
	}
	parsed, err := url.Parse("//" + authority)
	if err != nil {
		return "", errMalformed
	}
	host := strings.ToLower(parsed.Hostname())
	if strings.HasPrefix(authority, "[") {
		if net.ParseIP(host) == nil {
			return "", errMalformed
		}
		host = "[" + host + "]"
	} else if host, err = hosts.ToASCII(strings.TrimSuffix(host, ".")); err != nil || !asciiHost.MatchString(host) ||
		strings.HasSuffix(host, ".") || !explicitScheme && !strings.Contains(host, ".") && host != "localhost" {
		return "", errMalformed
	}
	if parsed.Port() == "" {
		return host, nil
	}
	port, err := strconv.ParseUint(parsed.Port(), 10, 16)
	if err != nil {
		return "", errMalformed
	}
	return host + ":" + strconv.FormatUint(port, 10), nil
}

// escape encodes only what cannot stand in an address, so that a signed query keeps its bytes.
func escape(tail string) string {
	var out strings.Builder
	for i, c := range []byte(tail) {
		stray := false
		if c == '%' {
			_, err := url.PathUnescape(tail[i:min(i+3, len(tail))])
			stray = err != nil
		}
		if stray || c <= ' ' || c > '~' || strings.IndexByte(`"<>\`, c) >= 0 {
			fmt.Fprintf(&out, "%%%02X", c)
		} else {
			out.WriteByte(c)
		}
	}
	return out.String()
}

// separators are escaped in a visitor's query. Some servers split at a semicolon, which would let a second value past the destination's.
var separators = strings.NewReplacer("#", "%23", ";", "%3B")

// withQuery adds a visitor's query to a destination, whose own names win. What would pass twice maxURL is left out.
func withQuery(destination, query string) string {
	address, fragment, hasFragment := strings.Cut(destination, "#")
	_, own, hasQuery := strings.Cut(address, "?")
	taken := map[string]bool{}
	for pair := range strings.SplitSeq(own, "&") {
		taken[nameIn(pair)] = true
	}
	merged, separator := bytes.NewBufferString(address), "&"
	if !hasQuery {
		separator = "?"
	} else if own == "" {
		separator = ""
	}
	for pair := range strings.SplitSeq(query, "&") {

		pair = separators.Replace(escape(pair))
		if name := nameIn(pair); !taken[name] && strings.ContainsFunc(name, isWordCharacter) && merged.Len()+len(pair) < 2*maxURL {
			merged.WriteString(separator + pair)
			separator = "&"
		}
	}
	if hasFragment {
		merged.WriteString("#" + fragment)
	}
	return merged.String()
}

func nameIn(pair string) string {
	name, _, _ := strings.Cut(pair, "=")
	if decoded, err := url.QueryUnescape(name); err == nil {
		return decoded
	}
	return name
}

package links

import (
	"bytes"
	"cmp"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"net/http"
	"strconv"

	validation "github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/core"
	"github.com/yeqown/go-qrcode/v2"
)

// quietZone is the margin, in modules, that scanners need.
const quietZone = 4

// modules receives the library's matrix, by row.
type modules [][]bool

func (m *modules) Write(matrix qrcode.Matrix) error { *m = matrix.Bitmap(); return nil }
func (*modules) Close() error                       { return nil }

// callersLink finds the link that a route names, for its owner or a superuser.
func callersLink(e *core.RequestEvent) (*core.Record, error) {
	link, err := e.App.FindRecordById(collection, e.Request.PathValue("id"))
	if err != nil || link.GetString("slug") == "" || link.GetString("user") != e.Auth.Id && !e.HasSuperuserAuth() {
		return nil, e.NotFoundError("", err)
	}
	return link, nil
}

func (s *shortener) qr(e *core.RequestEvent) error {
	link, err := callersLink(e)
	if err != nil {
		return err
	}
	query := e.Request.URL.Query()
	format := cmp.Or(query.Get("format"), "png")
	size, _ := strconv.Atoi(cmp.Or(query.Get("size"), "512"))
	if format != "png" && format != "svg" {
		return e.BadRequestError("", validation.Errors{"format": validation.NewError("invalid_value", "The format is png or svg.")})
	}
	if size < 64 || size > 2048 {
		return e.BadRequestError("", validation.Errors{"size": validation.NewError("invalid_value", "The size is from 64 to 2048 pixels.")})
	}

	var code modules
	encoded, err := qrcode.NewWith(s.shortURL(link.GetString("slug")), qrcode.WithErrorCorrectionLevel(qrcode.ErrorCorrectionMedium))
	if err == nil {
		err = encoded.Save(&code)
	}
	var picture bytes.Buffer
	contentType := "image/svg+xml"
	if err == nil && format == "png" {
		contentType, err = "image/png", png.Encode(&picture, code.image(size))
	} else if err == nil {
		code.svg(&picture, size)
	}
	if err == nil {
		err = s.billing.LogUsage(e.App, link.GetString("user"), "qr_generated", link.Id)
	}
	if err != nil {
		return e.InternalServerError("", err)
	}
	e.Response.Header().Set("Cache-Control", "no-store")
	return e.Blob(http.StatusOK, contentType, picture.Bytes())
}

// image gives each module whole pixels and centres the code, since uneven modules scan badly.
func (m modules) image(size int) image.Image {
	size = max(size, len(m)+2*quietZone)
	scale := size / (len(m) + 2*quietZone)
	margin := (size - scale*len(m)) / 2
	picture := image.NewPaletted(image.Rect(0, 0, size, size), color.Palette{color.White, color.Black})
	for y := range scale * len(m) {
		for x := range scale * len(m) {
			if m[y/scale][x/scale] {
				picture.SetColorIndex(margin+x, margin+y, 1)
			}
		}
	}
	return picture
}

func (m modules) svg(out *bytes.Buffer, size int) {
	side := len(m) + 2*quietZone
	fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%[1]d" viewBox="0 0 %d %[2]d" shape-rendering="crispEdges">`, size, side)
	fmt.Fprintf(out, `<path fill="#fff" d="M0 0h%dv%[1]dH0z"/><path d="`, side)
	for y, row := range m {
		for x, dark := range row {
			if dark {
				fmt.Fprintf(out, "M%d %dh1v1h-1z", x+quietZone, y+quietZone)
			}
		}
	}
	out.WriteString(`"/></svg>`)
}

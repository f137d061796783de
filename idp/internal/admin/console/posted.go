package console

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/url"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

const (
	maxForm = 256 << 10
	maxFile = 4 << 20
	// A file goes from one page to the next as base64 in fileField, with its name in fileNameField.
	fileField, fileNameField = "file_content", "file_name"
)

var errFileTooLarge = web.ErrTooLarge.Saying("console.file_too_large", `The file is larger than 4 MiB. Split it, or use "sidekey user import".`)

// readPosted returns a POST's form, which is never nil. With upload, it may have a file.
func readPosted(c echo.Context, upload bool) (url.Values, error) {
	if !upload {
		return web.Params(c, maxForm)
	}
	kind, params, _ := mime.ParseMediaType(c.Request().Header.Get("Content-Type"))
	if kind != echo.MIMEMultipartForm {
		return web.Params(c, maxFile*4/3+maxForm)
	}
	body, err := web.Body(c, maxFile*4/3+maxForm)
	if errors.Is(err, web.ErrTooLarge) {
		return nil, errFileTooLarge
	} else if err != nil {
		return nil, err
	}
	return readParts(multipart.NewReader(bytes.NewReader(body), params["boundary"]))
}

// readParts lets a file that was chosen replace one that the form carried from an earlier page.
func readParts(parts *multipart.Reader) (url.Values, error) {
	posted, chosen := url.Values{}, url.Values{}
	for {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			maps.Copy(posted, chosen)
			return posted, nil
		}
		var content []byte
		if err == nil {
			content, err = io.ReadAll(part)
		}
		switch {
		case err != nil:
			return nil, refusal.Invalid("console.upload_form", "The upload did not arrive whole. Try again.")
		case part.FileName() == "":
			posted.Set(part.FormName(), string(content))
		case len(content) > maxFile:
			return nil, errFileTooLarge
		default:
			chosen = url.Values{fileField: {base64.RawURLEncoding.EncodeToString(content)}, fileNameField: {part.FileName()}}
		}
	}
}

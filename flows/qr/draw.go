package qr

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"strings"
	"sync"

	qrcode "github.com/skip2/go-qrcode"
	"rsc.io/qr/coding"
)

const (
	// moduleSize is the side of one square of the code, in pixels. At a bit a pixel, that is a byte wide.
	moduleSize = 8
	// quietZone is the margin, in squares.
	quietZone      = 4
	payloadVersion = 5
)

// compressors saves allocating a megabyte for each image.
var compressors = sync.Pool{New: func() any {
	w, _ := zlib.NewWriterLevel(nil, zlib.BestSpeed) // It fails only for an unknown level.
	return w
}}

// PNG draws text as a QR code, with its quiet zone.
func PNG(text string) ([]byte, error) {
	if strings.HasPrefix(text, Prefix) && len(text) == payloadLength {
		return drawPayload(text)
	}
	code, err := qrcode.New(text, qrcode.Medium)
	if err != nil {
		return nil, err
	}
	return encodePNG(code.Bitmap())
}

// payloadPlan lays out the code of every sign-in. go-qrcode works that out anew for each code, and tries eight
// masks for the one that best breaks up the text's patterns, which took a fifth of a whole sign-in.
// A payload is ciphertext, and has no patterns.
var payloadPlan = sync.OnceValues(func() (*coding.Plan, error) { return coding.NewPlan(payloadVersion, coding.M, 0) })

func drawPayload(payload string) ([]byte, error) {
	plan, err := payloadPlan()
	if err != nil {
		return nil, err
	}
	modules, err := modulesOf(payload, plan)
	if err != nil {
		return nil, err
	}
	return encodePNG(modules)
}

func modulesOf(text string, plan *coding.Plan) ([][]bool, error) {
	code, err := plan.Encode(coding.Alpha(text))
	if err != nil {
		return nil, err
	}
	modules := make([][]bool, code.Size+2*quietZone)
	for y := range modules {
		modules[y] = make([]bool, len(modules))
		for x := range modules[y] {
			modules[y][x] = code.Black(x-quietZone, y-quietZone)
		}
	}
	return modules, nil
}

// encodePNG writes the format itself, since image/png visits each pixel, which took a tenth of a whole sign-in.
func encodePNG(modules [][]bool) ([]byte, error) {
	pixels, err := compress(scanlines(modules))
	side := binary.BigEndian.AppendUint32(nil, uint32(len(modules)*moduleSize)) //nolint:gosec // A code has at most 185 modules a side.
	oneBitGrey := []byte{1, 0, 0, 0, 0}
	file := appendChunk([]byte("\x89PNG\r\n\x1a\n"), "IHDR", bytes.Join([][]byte{side, side, oneBitGrey}, nil))
	return appendChunk(appendChunk(file, "IDAT", pixels), "IEND", nil), err
}

func scanlines(modules [][]bool) []byte {
	const white = 0xff
	lines := make([]byte, 0, len(modules)*moduleSize*(1+len(modules)))
	for _, row := range modules {
		line := make([]byte, 1+len(row)) // The first byte says that the line has no filter.
		for x, dark := range row {
			if !dark {
				line[1+x] = white
			}
		}
		for range moduleSize {
			lines = append(lines, line...)
		}
	}
	return lines
}

func compress(data []byte) ([]byte, error) {
	var out bytes.Buffer
	w, _ := compressors.Get().(*zlib.Writer)
	defer compressors.Put(w)
	w.Reset(&out)
	_, err := w.Write(data)
	err = errors.Join(err, w.Close())
	return out.Bytes(), err
}

func appendChunk(file []byte, kind string, data []byte) []byte {
	body := append([]byte(kind), data...)
	file = binary.BigEndian.AppendUint32(file, uint32(len(data))) //nolint:gosec // It is a few kilobytes.
	return binary.BigEndian.AppendUint32(append(file, body...), crc32.ChecksumIEEE(body))
}

// DataURI is PNG as a data URI.
func DataURI(text string) (string, error) {
	drawn, err := PNG(text)
	return "data:image/png;base64," + base64.StdEncoding.EncodeToString(drawn), err
}

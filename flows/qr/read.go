package qr

import (
	"bytes"
	"image"
	"image/draw"
	_ "image/jpeg" // Camera frames.
	_ "image/png"  // Screenshots.

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/qrcode"

	"github.com/sidekey-idp/sidekey/flows/refusal"
)

// What can be wrong with an image.
var (
	ErrTooLarge = refusal.New("too_large", "qr.too_large", "That image is too large.")
	ErrBadImage = refusal.New("bad_image", "qr.bad_image", "That is not a whole PNG or JPEG image.")
	ErrNoCode   = refusal.New("no_code_in_image", "qr.no_code",
		"There is no readable QR code in that image. Get the whole code in view, and sharp.")
)

const maxScans = 64

var startOfScan = []byte{0xFF, 0xDA}

// Limits bounds the work of reading an image.
type Limits struct{ Bytes, Pixels int }

// Read returns the text of the QR code in a PNG or JPEG. It checks the limits
// before it decodes any pixels.
func Read(file []byte, limits Limits) (string, error) {
	if len(file) > limits.Bytes {
		return "", ErrTooLarge.Saying("qr.too_many_bytes", "That image has %d bytes; the limit is %d.", len(file), limits.Bytes)
	}
	size, format, err := image.DecodeConfig(bytes.NewReader(file))
	if err != nil || size.Width < 1 || size.Height < 1 {
		return "", ErrBadImage
	}
	if size.Width > limits.Pixels/size.Height {
		return "", ErrTooLarge.Saying("qr.too_many_pixels",
			"That image is %d by %d pixels; the limit is %d in all.", size.Width, size.Height, limits.Pixels)
	}
	// Each scan of a progressive JPEG is a pass over every pixel, however few bytes it has.
	if format == "jpeg" && bytes.Count(file, startOfScan) > maxScans {
		return "", ErrTooLarge.Saying("qr.too_many_scans", "That JPEG has more than %d scans.", maxScans)
	}
	img, _, err := image.Decode(bytes.NewReader(file))
	if err != nil {
		return "", ErrBadImage
	}
	// The detector misses some sharp codes at one scale that it finds at another.
	const smallest = 100
	gray := grayOf(img)
	for try := 0; try == 0 || min(gray.Rect.Dx(), gray.Rect.Dy()) >= smallest; try++ {
		if text, ok := decode(gray, gozxing.DecodeHintType_TRY_HARDER); ok {
			return text, nil
		}
		if text, ok := decode(gray, gozxing.DecodeHintType_PURE_BARCODE); ok {
			return text, nil
		}
		gray = shrink(gray)
	}
	return "", ErrNoCode
}

// grayOf puts img on white, so that a transparent background is not read as black.
func grayOf(img image.Image) *image.Gray {
	if photo, ok := img.(*image.YCbCr); ok {
		return &image.Gray{Pix: photo.Y, Stride: photo.YStride, Rect: photo.Rect}
	}
	flat := image.NewRGBA(img.Bounds())
	draw.Draw(flat, flat.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(flat, flat.Rect, img, flat.Rect.Min, draw.Over)
	gray := image.NewGray(flat.Rect)
	for i := range gray.Pix {
		p := flat.Pix[4*i:]
		gray.Pix[i] = p[0]/4 + p[1]/2 + p[2]/4
	}
	return gray
}

// shrink returns src at two thirds of its size, lightly blurred.
func shrink(src *image.Gray) *image.Gray {
	dst := image.NewGray(image.Rect(0, 0, src.Rect.Dx()*2/3, src.Rect.Dy()*2/3))
	for y := range dst.Rect.Dy() {
		for x := range dst.Rect.Dx() {
			p := src.Pix[y*3/2*src.Stride+x*3/2:]
			dst.Pix[y*dst.Stride+x] = p[0]/4 + p[1]/4 + p[src.Stride]/4 + p[src.Stride+1]/4
		}
	}
	return dst
}

func decode(gray *image.Gray, hint gozxing.DecodeHintType) (text string, ok bool) {
	// The reader indexes by coordinates that it estimates from untrusted pixels.
	defer func() {
		if recover() != nil {
			text, ok = "", false
		}
	}()
	source, err := gozxing.NewPlanarYUVLuminanceSource(gray.Pix, gray.Stride, gray.Rect.Dy(), 0, 0, gray.Rect.Dx(), gray.Rect.Dy(), false)
	if err != nil {
		return "", false
	}
	bitmap, err := gozxing.NewBinaryBitmap(gozxing.NewHybridBinarizer(source))
	if err != nil {
		return "", false
	}
	result, err := qrcode.NewQRCodeReader().Decode(bitmap, map[gozxing.DecodeHintType]any{hint: true})
	if err != nil {
		return "", false
	}
	return result.GetText(), true
}

package brand

import (
	"fmt"
	"math"
)

// Accents are the values of the style sheet's --accent, --on-accent and --accent-soft, as "#rrggbb".
type Accents struct{ Accent, OnAccent, Soft string }

// rgb holds red, green and blue, each from 0 to 255.
type rgb [3]float64

// enoughContrast is a little above what WCAG 2 asks of text at level AA.
const enoughContrast = 4.6

var (
	white, black = rgb{255, 255, 255}, rgb{}
	// These are the style sheet's --page in the light scheme, and its --surface in the dark.
	lightPage, darkSurface = parseColour("#f3f5f4"), parseColour("#18211f")
)

// parseColour takes "#rrggbb", which the config has checked.
func parseColour(text string) rgb {
	var r, g, b uint8
	_, _ = fmt.Sscanf(text, "#%02x%02x%02x", &r, &g, &b)
	return rgb{float64(r), float64(g), float64(b)}
}

func (c rgb) String() string { return fmt.Sprintf("#%02x%02x%02x", int(c[0]), int(c[1]), int(c[2])) }

// mix moves c a share of the way to another colour.
func (c rgb) mix(other rgb, share float64) rgb {
	for i := range c {
		c[i] = math.Round(c[i] + (other[i]-c[i])*share)
	}
	return c
}

// luminance and contrast are as WCAG 2 defines them.
func (c rgb) luminance() (sum float64) {
	for i, weight := range []float64{0.2126, 0.7152, 0.0722} {
		linear := c[i] / 255 / 12.92
		if c[i]/255 > 0.04045 {
			linear = math.Pow((c[i]/255+0.055)/1.055, 2.4)
		}
		sum += weight * linear
	}
	return sum
}

func contrast(a, b rgb) float64 {
	x, y := a.luminance()+0.05, b.luminance()+0.05
	return max(x/y, y/x)
}

// readable moves c towards a colour just until it can be read on each background.
func (c rgb) readable(towards, first, second rgb) rgb {
	for share := 0.0; ; share += 0.02 {
		if moved := c.mix(towards, min(share, 1)); share >= 1 || min(contrast(moved, first), contrast(moved, second)) >= enoughContrast {
			return moved
		}
	}
}

// accentsOf returns the nearest colours in which links and buttons can be read.
func accentsOf(text string) (light, dark Accents) {
	c := parseColour(text)
	pale, deep := c.mix(white, 0.88), c.mix(darkSurface, 0.8)
	return Accents{c.readable(black, pale, lightPage).String(), white.String(), pale.String()},
		Accents{c.readable(white, deep, darkSurface).String(), darkSurface.String(), deep.String()}
}

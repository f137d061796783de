package brand

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestContrastIsAsWCAGGivesIt(t *testing.T) {
	// #767676 is the palest grey that passes on white.
	for colour, want := range map[string]float64{"#000000": 21, "#767676": 4.54, "#ff0000": 4} {
		if got := contrast(parseColour(colour), white); math.Abs(got-want) > 0.005 {
			t.Errorf("%s on white is %.3f, want %v", colour, got, want)
		}
	}
}

func TestEveryColourGivesAccentsThatCanBeRead(t *testing.T) {
	random, colours := rand.New(rand.NewPCG(1, 2)), []rgb{white, black, {255, 255, 0}, {0, 0, 255}}
	for range 2000 {
		colours = append(colours, rgb{float64(random.IntN(256)), float64(random.IntN(256)), float64(random.IntN(256))})
	}
	for _, c := range colours {
		light, dark := accentsOf(c.String())
		for accent, behind := range map[string][]string{
			light.Accent: {light.OnAccent, light.Soft, "#f3f5f4"}, dark.Accent: {dark.OnAccent, dark.Soft, "#0e1413"},
			"#14201d": {light.Soft}, "#e9efed": {dark.Soft},
		} {
			for _, other := range behind {
				if ratio := contrast(parseColour(accent), parseColour(other)); ratio < 4.5 {
					t.Fatalf("%s gives %s on %s, at %.2f", c, accent, other, ratio)
				}
			}
		}
	}
	if light, _ := accentsOf(ownColour); light.Accent != ownColour {
		t.Errorf("a colour that can be read became %s", light.Accent)
	}
}

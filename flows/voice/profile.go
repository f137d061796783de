package voice

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// ProfilePhrases is how many phrases make a profile.
	ProfilePhrases = 3
	// MinLikeness is the least cosine between a profile's current vector and its original.
	MinLikeness = 0.97

	// adaptRate is the weight of a new phrase in the current vector.
	adaptRate = 0.1
	// minAgreement is the least cosine between any two phrases of a profile. docs/voice-accuracy.md
	// gives its effect on AN4.
	minAgreement = 0.3
)

var errMixed = ErrBadAudio.Saying("voice.mixed",
	"The phrases do not sound like one person. Record them all again yourself, somewhere quiet.")

// Profile is what is kept of a user's voice. Its methods never change its vectors.
type Profile struct {
	// Original is the mean of the enrolled phrases.
	Original Vector `json:"original"`
	// Current is what phrases are compared with.
	Current Vector `json:"current"`
}

// NewProfile takes at least ProfilePhrases vectors from one Matcher. It fails with
// ErrBadAudio if they are evidently not of one speaker.
func NewProfile(phrases []Vector) (Profile, error) {
	if len(phrases) < ProfilePhrases {
		return Profile{}, fmt.Errorf("a voice profile needs %d phrases, not %d", ProfilePhrases, len(phrases))
	}
	original, err := mean(phrases)
	if err != nil {
		return Profile{}, fmt.Errorf("make a voice profile: %w", err)
	}
	for i, phrase := range phrases {
		for _, other := range phrases[:i] {
			if phrase.Cosine(other) < minAgreement {
				return Profile{}, errMixed
			}
		}
	}
	return Profile{Original: original, Current: slices.Clone(original)}, nil
}

// Score says how much a phrase sounds like the profile, from -1 to 1.
func (p Profile) Score(phrase Vector) float64 { return p.Current.Cosine(phrase) }

// Adapt returns the profile moved a tenth of the way to a phrase, and never further
// from the original than MinLikeness. A phrase that scores 0 or less moves nothing.
func (p Profile) Adapt(phrase Vector) Profile {
	if p.Score(phrase) <= 0 {
		return p
	}
	next := blend(1-adaptRate, p.Current, adaptRate, phrase)
	if likeness := next.Cosine(p.Original); likeness < MinLikeness {
		// The nearest point on the bound lies the same way from the original.
		away := blend(1, next, -likeness, p.Original)
		next = blend(MinLikeness, p.Original, math.Sqrt(1-MinLikeness*MinLikeness), away)
	}
	return Profile{Original: p.Original, Current: next}
}

// blend returns the direction of a weighted sum of two directions.
func blend(a float64, x Vector, b float64, y Vector) Vector {
	sum := make(Vector, len(x))
	floats.AddScaled(sum, a/floats.Norm(x, 2), x)
	floats.AddScaled(sum, b/floats.Norm(y, 2), y)
	floats.Scale(1/floats.Norm(sum, 2), sum)
	return sum
}

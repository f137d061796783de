// Package voice compares speakers and checks which digits they spoke. It is not an API.
// docs/voice-accuracy.md gives its error rates, and docs/voice.md what it does not stop.
package voice

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Matcher turns speech into vectors that lie close together for one speaker.
type Matcher interface {
	// Embed returns the vector of a clip that has passed Check. It is safe for concurrent use.
	Embed(ctx context.Context, clip Clip) (Vector, error)
	// Name identifies the model. Vectors made under different names must not be compared.
	Name() string
}

// Vector describes a voice. It has length 1.
type Vector []float64

// NewVector returns a copy of a model's output, scaled to length 1.
func NewVector(values []float64) (Vector, error) {
	scale := 1 / floats.Norm(values, 2)
	if scale == 0 || math.IsNaN(scale) || math.IsInf(scale, 0) {
		return nil, errors.New("the vector is empty, zero or not finite")
	}
	v := slices.Clone(values)
	floats.Scale(scale, v)
	return v, nil
}

// Cosine says how alike two voices are, from -1 to 1. Vectors that cannot be compared get -1.
func (v Vector) Cosine(other Vector) float64 {
	if len(v) != len(other) {
		return -1
	}
	cosine := floats.Dot(v, other) / (floats.Norm(v, 2) * floats.Norm(other, 2))
	if math.IsNaN(cosine) {
		return -1
	}
	return max(-1, min(cosine, 1))
}

func mean(vectors []Vector) (Vector, error) {
	sum := make([]float64, len(vectors[0]))
	for _, v := range vectors {
		if len(v) != len(sum) {
			return nil, errors.New("the vectors differ in size, so they come from different models")
		}
		floats.Add(sum, v)
	}
	return NewVector(sum)
}

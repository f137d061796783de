package voice

import (
	"encoding/binary"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/sidekey-idp/sidekey/flows/refusal"
)

const (
	// SampleRate is the number of samples in a second of a Clip.
	SampleRate = 16000
	// MaxSeconds is the length of the longest recording that is accepted.
	MaxSeconds = 10

	minSamples = SampleRate
	minSpeech  = 500 * time.Millisecond
	// levelWindow is the stretch over which loudness is measured.
	levelWindow = 20 * time.Millisecond
	// quietLevel is -56 dBFS. The quietest AN4 phrase reaches -33.
	quietLevel = 50
	// clipLevel is a little under full scale, since resampling ripples a flat top.
	clipLevel = 32000
)

// ErrBadAudio matches every refusal of a recording. Each has its own advice.
var ErrBadAudio = refusal.New("bad_audio", "voice.bad_audio", "That recording cannot be used. Record it again.")

var (
	errSilent = ErrBadAudio.Saying("voice.silent",
		"No speech was heard. Check that the microphone is on, move closer or somewhere quieter, and record again.")
	errClipped = ErrBadAudio.Saying("voice.clipped", "The recording is too loud. Hold the microphone further away, and record again.")
	errShort   = ErrBadAudio.Saying("voice.short", "The recording is too short. Say all the digits at an easy pace before you stop.")
	errLong    = ErrBadAudio.Saying("voice.long", "The recording is too long. Say the digits once, within %d seconds.", MaxSeconds)
)

// Clip is a mono recording at SampleRate.
type Clip []int16

// Check returns an ErrBadAudio if the clip is too short, too long, clipped or without speech.
func (c Clip) Check() error {
	if err := c.checkLength(); err != nil {
		return err
	}
	if c.clipped() {
		return errClipped
	}
	switch speech := c.speech(); {
	case speech == 0:
		return errSilent
	case speech < minSpeech:
		return errShort
	}
	return nil
}

func (c Clip) checkLength() error {
	switch {
	case len(c) < minSamples:
		return errShort
	case len(c) > MaxSeconds*SampleRate:
		return errLong
	}
	return nil
}

// clipped allows one sample in a hundred at full scale, as from a knock on the phone.
func (c Clip) clipped() bool {
	n := 0
	for _, sample := range c {
		if sample >= clipLevel || sample <= -clipLevel {
			n++
		}
	}
	return n*100 > len(c)
}

// speech is the time for which the clip is audible and twice as loud as its
// background. A hum or a hiss has none.
func (c Clip) speech() time.Duration {
	window := make([]float64, SampleRate*levelWindow/time.Second)
	var levels []float64
	for samples := range slices.Chunk(c[:len(c)-len(c)%len(window)], len(window)) {
		for i, sample := range samples {
			window[i] = float64(sample)
		}
		levels = append(levels, stat.PopStdDev(window, nil))
	}
	slices.Sort(levels)
	background := levels[len(levels)/10]
	quiet, _ := slices.BinarySearch(levels, max(quietLevel, 2*background))
	return time.Duration(len(levels)-quiet) * levelWindow
}

// appendPCM appends the samples in little-endian order.
func (c Clip) appendPCM(out []byte) []byte {
	for _, sample := range c {
		out = binary.LittleEndian.AppendUint16(out, uint16(sample)) //nolint:gosec // Two's complement is the format.
	}
	return out
}

package voice

import (
	"encoding/binary"
	"io"
	"math"
)

// MaxWAVBytes bounds a file. It holds MaxSeconds of 96 kHz stereo in 32-bit floats.
const MaxWAVBytes = 8 << 20

const (
	wavInteger    = 1
	wavFloat      = 3
	wavExtensible = 0xfffe

	minRate, maxRate = 8000, 192000
	maxChannels      = 8
)

var (
	errNotWAV = ErrBadAudio.Saying("voice.not_wav",
		"That is not a WAV recording, or it is damaged. Record it again, or convert it to 16-bit PCM WAV.")
	errEncoding = ErrBadAudio.Saying("voice.encoding", "That kind of WAV cannot be read. Convert it to 16-bit PCM, mono, at 16 kHz.")
	errLarge    = ErrBadAudio.Saying("voice.large",
		"The recording is too long, at over %d MiB. Keep it within %d seconds.", MaxWAVBytes>>20, MaxSeconds)
)

var le = binary.LittleEndian

// ReadWAV decodes 16-bit PCM or floats, mixes the channels and converts the rate. It
// fails with ErrBadAudio, also beyond MaxWAVBytes or MaxSeconds. It does not call Check.
func ReadWAV(file []byte) (Clip, error) {
	if len(file) > MaxWAVBytes {
		return nil, errLarge
	}
	header, data := wavChunks(file)
	format, err := parseFormat(header)
	switch {
	case err != nil:
		return nil, err
	case data == nil:
		return nil, errNotWAV
	}
	frames := len(data) / (format.channels * format.width)
	if frames > MaxSeconds*format.rate {
		return nil, errLong
	}
	mono := make([]float64, frames)
	for i := range frames * format.channels {
		sample := format.sample(data[i*format.width:])
		if math.IsNaN(sample) || math.IsInf(sample, 0) {
			return nil, errNotWAV
		}
		mono[i/format.channels] += max(-1, min(sample, 1)) / float64(format.channels)
	}
	mono = resample(mono, format.rate)
	clip := make(Clip, len(mono))
	for i, sample := range mono {
		clip[i] = int16(max(math.MinInt16, min(math.Round(sample*(1<<15)), math.MaxInt16)))
	}
	return clip, nil
}

// ReadPhrase reads a WAV file of bounded size, and returns its clip if that passes Check.
func ReadPhrase(r io.Reader) (Clip, error) {
	file, err := io.ReadAll(io.LimitReader(r, MaxWAVBytes+1))
	if err != nil {
		return nil, err
	}
	clip, err := ReadWAV(file)
	if err != nil {
		return nil, err
	}
	if err := clip.Check(); err != nil {
		return nil, err
	}
	return clip, nil
}

// wavChunks returns nil for a chunk that is missing. One that claims to run past the
// end stops there, since a recorder that writes to a pipe cannot fill in the size.
func wavChunks(file []byte) (format, data []byte) {
	if len(file) < 12 || string(file[:4]) != "RIFF" || string(file[8:12]) != "WAVE" {
		return nil, nil
	}
	for rest := file[12:]; len(rest) >= 8 && (format == nil || data == nil); {
		id, body := string(rest[:4]), rest[8:]
		size := int(min(int64(le.Uint32(rest[4:])), int64(len(body))))
		switch id {
		case "fmt ":
			format = body[:size]
		case "data":
			data = body[:size]
		}
		rest = body[min(size+size%2, len(body)):]
	}
	return format, data
}

type wavFormat struct {
	channels, rate int
	// width is the bytes in a sample.
	width int
	// sample decodes one, with full scale at 1.
	sample func([]byte) float64
}

func parseFormat(chunk []byte) (wavFormat, error) {
	if len(chunk) < 16 {
		return wavFormat{}, errNotWAV
	}
	encoding, bits := le.Uint16(chunk), int(le.Uint16(chunk[14:]))
	if encoding == wavExtensible && len(chunk) >= 26 {
		encoding = le.Uint16(chunk[24:])
	}
	f := wavFormat{channels: int(le.Uint16(chunk[2:])), rate: int(le.Uint32(chunk[4:])), width: bits / 8}
	switch {
	case encoding == wavInteger && bits == 16:
		f.sample = func(b []byte) float64 { return float64(signed(b[:2])) / (1 << 15) }
	case encoding == wavFloat && bits == 32:
		f.sample = func(b []byte) float64 { return float64(math.Float32frombits(le.Uint32(b))) }
	case encoding == wavFloat && bits == 64:
		f.sample = func(b []byte) float64 { return math.Float64frombits(le.Uint64(b)) }
	}
	if f.sample == nil || f.channels < 1 || f.channels > maxChannels || f.rate < minRate || f.rate > maxRate {
		return wavFormat{}, errEncoding
	}
	return f, nil
}

// signed decodes a little-endian integer of up to eight bytes.
func signed(b []byte) int64 {
	var n int64
	for i, digit := range b {
		n |= int64(digit) << (8 * i)
	}
	spare := 64 - 8*len(b)
	return n << spare >> spare
}

// WAV encodes the clip as 16-bit PCM.
func (c Clip) WAV() []byte {
	size := uint32(2 * len(c)) //nolint:gosec // A clip lasts seconds.
	out := le.AppendUint32([]byte("RIFF"), 36+size)
	out = le.AppendUint32(append(out, "WAVEfmt "...), 16)
	out = le.AppendUint16(out, wavInteger)
	out = le.AppendUint16(out, 1) // channels
	out = le.AppendUint32(out, SampleRate)
	out = le.AppendUint32(out, 2*SampleRate) // bytes a second
	out = le.AppendUint16(out, 2)            // bytes a frame
	out = le.AppendUint16(out, 16)           // bits a sample
	return c.appendPCM(le.AppendUint32(append(out, "data"...), size))
}

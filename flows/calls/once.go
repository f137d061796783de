package calls

import (
	"context"
	"errors"
	"maps"
	"sync"

	"github.com/sidekey-idp/sidekey/store"
)

// This file accepts each call once.

var errReplayed = ErrSignature.Saying("calls.replayed", "This call was sent before. Give every call a new jti.")

// callID names a call until its nonce refuses it anyway.
type callID struct {
	text    string
	expires store.Millis
}

// Verify returns who made a call. It accepts each call once.
func (v *Verifier) Verify(ctx context.Context, call Call) (Caller, error) {
	who, id, err := v.authenticate(ctx, call)
	noted := false
	if err == nil && call.OnlyReads && v.reads != nil {
		noted, err = v.reads.note(id, store.At(v.now()))
	}
	if err == nil && !noted {
		if err = v.store.Spend(ctx, id.text, id.expires); errors.Is(err, store.ErrConflict) {
			err = errReplayed
		}
	}
	if err != nil {
		return Caller{}, err
	}
	return who, nil
}

// VerifyFor is Verify for a call that changes something, and saves a commit: the first change that handle makes
// also records the call, and fails if that was sent before. So handle must show the caller nothing itself, and
// must leave no trace outside the database. The caller replies only if VerifyFor returns nil.
func (v *Verifier) VerifyFor(ctx context.Context, call Call, handle func(context.Context, Caller) error) error {
	who, id, err := v.authenticate(ctx, call)
	if err != nil {
		return err
	}
	ctx, settle := v.store.SpendWithNext(ctx, id.text, id.expires)
	err = handle(ctx, who)
	switch unsettled := settle(); {
	case errors.Is(unsettled, store.ErrSpent):
		return errReplayed
	case unsettled != nil:
		return unsettled
	}
	return err
}

// maxReadCalls bounds the memory of readCalls at about 10 MB.
const maxReadCalls = 100_000

// readCalls remembers in memory the calls that only read, so that they cost no write. That is enough
// only for a server with no replicas, and only for the nonces that it has issued since it started.
type readCalls struct {
	mu        sync.Mutex
	startedAt store.Millis
	sweptAt   store.Millis
	seen      map[string]store.Millis
	// overflow is the latest expiry of a call that was left to the database for want of room.
	overflow store.Millis
}

func newReadCalls(now store.Millis) *readCalls {
	return &readCalls{startedAt: now, seen: map[string]store.Millis{}}
}

// note remembers a call, or returns false if the database must. It fails if the call may have been seen before.
func (r *readCalls) note(id callID, now store.Millis) (noted bool, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if now.Sub(r.sweptAt).Abs() >= nonceLife/8 {
		// A call that was verified just before its expiry may come here just after.
		maps.DeleteFunc(r.seen, func(_ string, expires store.Millis) bool { return now.Sub(expires) >= nonceLife/8 })
		r.sweptAt = now
	}
	r.startedAt = min(r.startedAt, now) // The clock may have been set back.
	switch _, seen := r.seen[id.text]; {
	case seen:
		return false, errReplayed
	case id.expires < r.startedAt.Add(nonceLife):
		return false, ErrStale
	case len(r.seen) >= maxReadCalls || id.expires <= r.overflow:
		if len(r.seen) >= maxReadCalls {
			r.overflow = max(r.overflow, id.expires)
		}
		return false, nil
	}
	r.seen[id.text] = id.expires
	return true, nil
}

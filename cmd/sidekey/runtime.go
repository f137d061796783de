package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

// spareProcessor lets Go run one goroutine more than there are cores, unless GOMAXPROCS is set.
// SQLite's writer keeps its place while it waits in C for the disk, which would leave a core idle.
// Call it after idp.New, which sizes its pools by the real number.
var spareProcessor = sync.OnceFunc(func() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1)
	}
})

// heapRoom is the least garbage that a server lets gather between collections.
const heapRoom = 24 << 20

// paceCollector keeps heapRoom until ctx ends, unless GOGC is set. With a heap of a few megabytes
// Go would collect many times a second under load. A large heap keeps the default pace.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for tick := time.Tick(time.Second); ; {
		select {
		case <-tick:
			metrics.Read(live)
			debug.SetGCPercent(max(100, int(100*heapRoom/max(float64(live[0].Value.Uint64()), 4<<20))))
		case <-ctx.Done():
			return
		}
	}
}

package gst

import "sync"

// OnStreamingThreads is told the most streaming threads that may call the elements, whenever that
// changes: one for each element and each request pad. It is set before the first element is made.
var OnStreamingThreads = func(int) {}

var streamingThreads struct {
	sync.Mutex
	count int
}

func countStreamingThreads(change int) {
	streamingThreads.Lock()
	defer streamingThreads.Unlock()
	streamingThreads.count += change
	OnStreamingThreads(streamingThreads.count)
}

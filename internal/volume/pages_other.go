//go:build !linux

package volume

func freePages([]byte) {}

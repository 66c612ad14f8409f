//go:build !amd64 || purego

package nalu

const hasVectors = false

func indexVector([]byte) int { panic("unreachable") }

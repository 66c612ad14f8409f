package testfiles

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"
)

const ivfFileHeader, ivfFrameHeader = 32, 12

// IVF gives the frames of an IVF file.
func IVF(tb testing.TB, path string) [][]byte {
	tb.Helper()
	data := Read(tb, path)
	if len(data) < ivfFileHeader || string(data[:4]) != "DKIF" {
		tb.Fatalf("%s is not an IVF file", path)
	}
	var frames [][]byte
	for data = data[ivfFileHeader:]; len(data) >= ivfFrameHeader; {
		end := ivfFrameHeader + int(binary.LittleEndian.Uint32(data))
		frames = append(frames, data[ivfFrameHeader:end:end])
		data = data[end:]
	}
	return frames
}

// WriteIVF puts VP9 frames, 30 a second, in a temporary file and gives its path.
func WriteIVF(tb testing.TB, frames [][]byte) string {
	tb.Helper()
	le := binary.LittleEndian
	data := []byte("DKIF\x00\x00\x20\x00VP90\x40\x01\xf0\x00") // 320x240, which decoders ignore
	for _, field := range []int{30, 1, len(frames), 0} {
		data = le.AppendUint32(data, uint32(field))
	}
	for i, frame := range frames {
		data = append(le.AppendUint64(le.AppendUint32(data, uint32(len(frame))), uint64(i)), frame...)
	}
	path := filepath.Join(tb.TempDir(), "frames.ivf")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

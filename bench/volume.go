package main

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
)

// volumeFiles are a V3C stream, and a Matroska file of its three videos for the stock elements.
type volumeFiles struct{ v3c, matroska string }

var components = []string{"occupancy_0", "geometry_0", "attribute_0", "atlas_0"}

// branches repeats a part of a pipeline for the first components. {pad} is the name of each, and {n} its number.
func branches(count int, branch string) (pipeline string) {
	for n, pad := range components[:count] {
		pipeline += " " + strings.NewReplacer("{pad}", pad, "{n}", strconv.Itoa(n)).Replace(branch)
	}
	return pipeline
}

// volume repeats the point cloud sample, which lasts about a second. For large pictures, it adds noise to the video's slices.
func (h host) volume(w workload, repeats int) (files volumeFiles, _ error) {
	data, err := os.ReadFile("testdata/v3c/pointcloud.v3c")
	if err != nil {
		return files, err
	}
	splitter := v3c.Splitter{MaxUnitSize: len(data), Ended: true}
	splitter.Write(data)
	noise := make([]byte, w.size+w.spread)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	noise = bytes.ReplaceAll(noise, []byte{0, 0}, []byte{0, 0x80}) // no start code
	sizes := rand.New(rand.NewPCG(1, 2))
	var stream []byte
	for unit, ok, _ := splitter.Next(); ok; unit, ok, _ = splitter.Next() {
		payload := unit.Payload
		if w == typical && unit.Header.Type.IsVideo() {
			units, _, _ := unit.NALUnits(nil)
			for i := range units {
				if h265Kind(units[i]).IsSlice() {
					units[i] = slices.Concat(units[i], noise[sizes.IntN(2*w.spread):], []byte{0x80})
				}
			}
			payload = nalu.Length4.Append(nil, units...)
		}
		stream = nalu.Length4.Append(stream, append(unit.Header.Bytes(), payload...))
	}
	files = volumeFiles{h.path("volume.v3c"), h.path("volume.mkv")}
	if err := os.WriteFile(files.v3c, append([]byte{v3c.StreamHeader(nalu.Length4)}, bytes.Repeat(stream, repeats)...), 0o644); err != nil {
		return files, err
	}
	_, err = launch(files.v3c, "v3cdemux name=d matroskamux name=m ! filesink location="+files.matroska+
		branches(3, "d.{pad} ! queue ! h265parse ! m.video_{n}"))()
	return files, err
}

// reading gives each side a file of 40 MB with small pictures, or of 160 MB with large ones.
func (h host) reading(w workload, ours, peer string) ([2]side, error) {
	repeats := 250
	if w == typical {
		repeats = 40
	}
	files, err := h.volume(w, repeats)
	return [2]side{launch(files.v3c, "v3cdemux name=d"+ours), launch(files.matroska, "matroskademux name=d"+peer)}, err
}

func (h host) demuxingV3C(w workload) ([2]side, error) {
	return h.reading(w, branches(4, "d.{pad} ! fakesink async=false"), branches(3, "d.video_{n} ! fakesink async=false"))
}

// The stock muxer waits for all its inputs, so it needs queues.
func (h host) remuxingV3C(w workload) ([2]side, error) {
	return h.reading(w, " v3cmux name=m ! fakesink"+branches(4, "d.{pad} ! m.{pad}"),
		" matroskamux name=m streamable=true ! fakesink"+branches(3, "d.video_{n} ! queue ! m.video_{n}"))
}

// sendingV3C plays two seconds over loopback. The peer sends only the videos, without reports or repairs.
func (h host) sendingV3C(w workload) (sides [2]side, _ error) {
	port, err := freePort()
	if err != nil {
		return sides, err
	}
	files, err := h.volume(w, 2)
	if err != nil {
		return sides, err
	}
	description, output := h.path("volume.sdp"), h.path("received")
	sender := launch(files.v3c, fmt.Sprintf("rtpv3csink host=127.0.0.1 port=%d sdp-location=%s", port, description))
	address := fmt.Sprintf("127.0.0.1{n} port=%d ", port)
	stockSender := launch(files.matroska, "matroskademux name=d"+branches(3, "d.video_{n} ! queue ! rtph265pay ! udpsink host="+address))
	stockReceiver := branches(3, "udpsrc address="+address+strings.Replace(vp9Caps, "VP9", "H265", 1)+" ! rtpjitterbuffer ! rtph265depay ! f.")
	_, err = sender() // for the description
	return [2]side{
		received(sender, megabytes(files.v3c), "rtpv3csrc sdp-location="+description, output),
		received(stockSender, megabytes(files.matroska), stockReceiver+" funnel name=f", output),
	}, err
}

// received adds a receiver's time to a sender's.
func received(sender side, size float64, pipeline, output string) side {
	return func() (float64, error) {
		const settling = 400 * time.Millisecond
		receiver := exec.Command("gst-launch-1.0", strings.Fields("-q -e "+pipeline+" ! filesink location="+output)...)
		if err := receiver.Start(); err != nil {
			return 0, err
		}
		time.Sleep(settling)
		speed, err := sender()
		time.Sleep(settling)
		_ = receiver.Process.Signal(os.Interrupt) // it may have ended with the sender
		if err := errors.Join(err, receiver.Wait()); err != nil || megabytes(output) < 0.9*size {
			return 0, fmt.Errorf("%s gave %.2f of %.2f MB; is the machine busy? (%w)", receiver, megabytes(output), size, err)
		}
		return size / (size/speed + cpuMilliseconds(receiver)/1e3), nil
	}
}

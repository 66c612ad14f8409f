package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"time"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/payload/vvc"
	"gortp/test/kit/capturetest"
)

const (
	toolProgram = "dist/gortp"
	// comparedSize is that of the captures which tshark reads too, in bytes.
	comparedSize = 200e6
)

// traffic is one stream that goes on for as long as is wanted.
type traffic struct {
	format    *format
	workload  workload
	payloader rtp.Payloader
	// lossEvery, if above 0, leaves out one packet of so many.
	lossEvery int
}

func (t traffic) String() string {
	name := t.format.name + ", " + t.workload.name
	if t.lossEvery > 0 {
		name += fmt.Sprintf(", 1 packet of %d lost", t.lossEvery)
	}
	return name
}

// write gives a pcap file of at least size bytes.
func (t traffic) write(h host, to io.Writer, size int) (packets int, err error) {
	frames, err := h.stream(t.format, t.workload, pictures)
	if err != nil {
		return 0, err
	}
	out := bufio.NewWriterSize(to, 1<<20)
	flow := capturetest.ToPort(capturetest.Port)
	fileHeader := capturetest.Pcap(capturetest.LinkEthernet)
	written, err := out.Write(fileHeader)
	header := rtp.Header{Version: 2, PayloadType: 96, SSRC: capturetest.SSRC}
	for i := 0; written < size && err == nil; i++ {
		payloads := t.payloader.Payload(1388, frames.buffers[i%pictures].data)
		var records []capturetest.Record
		for j, data := range payloads {
			header.SequenceNumber++
			header.Marker = j == len(payloads)-1
			if t.lossEvery == 0 || int(header.SequenceNumber)%t.lossEvery > 0 {
				frame := flow.Ethernet(capturetest.Marshal(&rtp.Packet{Header: header, Payload: data}))
				records = append(records, capturetest.Record{Time: time.Duration(i) * time.Second / frameRate, Data: frame})
			}
		}
		header.Timestamp += payload.ClockRate / frameRate
		var n int
		n, err = out.Write(capturetest.Pcap(capturetest.LinkEthernet, records...)[len(fileHeader):])
		written += n
		packets += len(records)
	}
	return packets, errors.Join(err, out.Flush())
}

// tool measures gortp inspect beside tshark.
func (b *bench) tool() error {
	table := b.table("tool", "capture of 200 MB", "packets", "`gortp inspect`, ms", "`tshark`, ms", "times as fast")
	for _, t := range []traffic{
		{ourVVC, typical, vvc.NewPacketizer(), 0},
		{ourVP9, small, new(vp9.Packetizer), 100},
	} {
		if !b.wants("tool tshark", t.String()) {
			continue
		}
		if err := b.besideTshark(table, t); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) besideTshark(table *table, t traffic) error {
	path := b.host.path("capture.pcap")
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer os.Remove(path) //nolint:errcheck // It is temporary.
	packets, err := t.write(b.host, file, comparedSize)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	// tshark is told the port, so that it need not search for RTP as gortp does.
	commands := [][]string{
		{toolProgram, "inspect", path},
		{"tshark", "-n", "-q", "-z", "rtp,streams", "-d", fmt.Sprintf("udp.port==%d,rtp", capturetest.Port), "-r", path},
	}
	times, err := interleave(min(*rounds, 5), len(commands), func(i int) (float64, error) {
		cmd := exec.Command(commands[i][0], commands[i][1:]...)
		out, err := cmd.Output()
		if err != nil || !bytes.Contains(out, fmt.Appendf(nil, " %d", packets)) {
			return 0, fmt.Errorf("%s did not count %d packets (%w):\n%s", cmd, packets, err, out)
		}
		return cpuMilliseconds(cmd), nil
	})
	if err != nil {
		return err
	}
	ours := samples(times[0])
	peer := samples(times[1])
	table.row(t.String(), strconv.Itoa(packets), ours.whole(), peer.whole(), peer.over(ours).spread())
	return nil
}

func cpuMilliseconds(cmd *exec.Cmd) float64 {
	return float64(cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()) / float64(time.Millisecond)
}

// toolGrowth gives the command ten times the capture. That has losses, which keep the most packets waiting.
func (b *bench) toolGrowth() error {
	table := b.table("tool growth", "command", "CPU for 200 MB and 2 GB, ms", "times as long", "peak memory, MiB")
	for _, args := range [][]string{{"inspect", "--html", os.DevNull, "-"}, {"extract", "-o", os.DevNull, "-"}} {
		if !b.wants("tool growth", args[0]) {
			continue
		}
		var cpu, memory [2]float64
		for i, scale := range []int{1, 10} {
			var err error
			t := traffic{ourVVC, typical, vvc.NewPacketizer(), 5000}
			cpu[i], memory[i], err = b.feed(exec.Command(toolProgram, args...), t, scale*comparedSize)
			if err != nil {
				return err
			}
		}
		table.row(code(args[0]), fmt.Sprintf("%.0f, %.0f", cpu[0], cpu[1]), fmt.Sprintf("%.1f", cpu[1]/cpu[0]), fmt.Sprintf("%.0f, %.0f", memory[0], memory[1]))
	}
	return nil
}

var peakMemory = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// feed streams a capture to a command, which is never stored.
func (b *bench) feed(cmd *exec.Cmd, t traffic, size int) (milliseconds, mebibytes float64, err error) {
	var said bytes.Buffer
	cmd.Stderr = &said
	stdin, _ := cmd.StdinPipe() // it fails only after Start
	if err := cmd.Start(); err != nil {
		return 0, 0, err
	}
	_, writeErr := t.write(b.host, stdin, size)
	// The peak that wait reports would be this process's, from before the exec.
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	match := peakMemory.FindSubmatch(status)
	if err := errors.Join(writeErr, stdin.Close(), cmd.Wait()); err != nil || match == nil {
		return 0, 0, fmt.Errorf("%s gave no figure (%w):\n%s", cmd, err, &said)
	}
	kibibytes, err := strconv.ParseFloat(string(match[1]), 64)
	return cpuMilliseconds(cmd), kibibytes / 1024, err
}

package main

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

// sessionPictures is four seconds.
const sessionPictures = 2 * pictures

// ends are the two pipelines of a session, between the frames of a file and a sink that counts them.
// Each copy has its number for {stream}, and its own address.
type ends struct{ name, sender, receiver string }

const (
	vp9Caps  = " caps=" + anyRTP + ",media=video,clock-rate=90000,encoding-name=VP9,payload=96 buffer-size=8000000"
	rtxTypes = ` payload-type-map="application/x-rtp-pt-map,96=(uint)97"`
	to       = "udpsink host=127.0.0.{stream} port="
	from     = "udpsrc address=127.0.0.{stream} port="
	untimed  = " sync=false async=false "
)

var (
	ourSession = ends{"gortp", "gortpsink host=127.0.0.{stream} port={port}", "gortpsrc address=127.0.0.{stream} port={port}"}
	stockChain = ends{"udpsink", "rtpvp9pay ! " + to + "{port}", from + "{port}" + vp9Caps + " ! rtpjitterbuffer ! rtpvp9depay"}
	stockBins  = ends{
		"rtpbin",
		"rtpvp9pay ! rtprtxsend" + rtxTypes + " ! b{stream}.send_rtp_sink_0 rtpbin name=b{stream} rtp-profile=avpf " +
			"b{stream}.send_rtp_src_0 ! " + to + "{port} b{stream}.send_rtcp_src_0 ! " + to + "{reports}" + untimed +
			from + "{feedback} ! b{stream}.recv_rtcp_sink_0",
		"rtpbin name=b rtp-profile=avpf do-retransmission=true " + from + "{port}" + vp9Caps + " ! rtprtxreceive" + rtxTypes +
			" ! b.recv_rtp_sink_0 " + from + "{reports} ! b.recv_rtcp_sink_0 b.send_rtcp_src_0 ! " + to + "{feedback}" + untimed +
			"b. ! rtpvp9depay",
	}
)

// sessionCost is the CPU time of the two processes, in milliseconds.
type sessionCost struct{ sender, receiver float64 }

func (c sessionCost) total() float64 { return c.sender + c.receiver }

// sessions compares whole processes that send and receive VP9 in real time.
func (b *bench) sessions() error {
	table := b.table("sessions", "stream", "sessions", "`gortpsink`, `gortpsrc`, ms", "peer", "sender, receiver, ms", "times as fast")
	for _, c := range []struct {
		workload
		count int
		peer  ends
	}{
		{workload{name: "100 Mbit/s", slices: 1, size: 416_667, spread: 125_000}, 1, stockChain}, {typical, 1, stockBins}, {typical, 50, stockBins},
	} {
		if !b.wants("sessions", c.name, strconv.Itoa(c.count)+"x") {
			continue
		}
		file, err := b.host.ivf(c.workload)
		if err != nil {
			return err
		}
		pair := []ends{ourSession, c.peer}
		costs, err := interleave(realTimeRounds(), len(pair), func(i int) (sessionCost, error) { return pair[i].run(file, c.count) })
		if err != nil {
			return err
		}
		both := func(costs []sessionCost) string {
			return each(costs, func(c sessionCost) float64 { return c.sender }).whole() + ", " +
				each(costs, func(c sessionCost) float64 { return c.receiver }).whole()
		}
		table.row(c.name, strconv.Itoa(c.count), both(costs[0]), code(c.peer.name), both(costs[1]),
			each(costs[1], sessionCost.total).over(each(costs[0], sessionCost.total)).spread())
	}
	return nil
}

// ivf writes a file of VP9.
func (h host) ivf(w workload) (path string, err error) {
	frames, err := h.stream(ourVP9, w, sessionPictures)
	if err != nil {
		return "", err
	}
	sample, err := os.ReadFile("testdata/vp9/plain.ivf")
	if err != nil {
		return "", err
	}
	order, file := binary.LittleEndian, sample[:32] // its header, with 30 ticks a second
	order.PutUint32(file[24:], sessionPictures)
	for i, frame := range frames.buffers {
		file = append(order.AppendUint64(order.AppendUint32(file, uint32(len(frame.data))), uint64(i)), frame.data...)
	}
	path = h.path(w.name + ".ivf")
	return path, os.WriteFile(path, file, 0o644)
}

// freePort gives an even port, which the next ones are likely to be as free as.
func freePort() (int, error) {
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, err
	}
	return socket.LocalAddr().(*net.UDPAddr).Port &^ 1, socket.Close()
}

// run plays the file in so many sessions, with all senders in one process and all receivers in another.
func (e ends) run(file string, count int) (_ sessionCost, err error) {
	port, err := freePort()
	if err != nil {
		return sessionCost{}, err
	}
	ports := strings.NewReplacer("{port}", strconv.Itoa(port), "{reports}", strconv.Itoa(port+1), "{feedback}", strconv.Itoa(port+2))
	args := []string{"-q"}
	for n := 1; n <= count; n++ {
		pipeline := strings.ReplaceAll(ports.Replace(e.sender), "{stream}", strconv.Itoa(n))
		args = append(append(args, "filesrc", "location="+file, "!", "ivfparse", "!"), strings.Fields(pipeline)...)
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	sender := exec.CommandContext(ctx, "gst-launch-1.0", args...)
	receiver := exec.CommandContext(ctx, "dist/bench-host", "--listen", number("streams", count), ports.Replace(e.receiver)+" ! identity", ourVP9.caps)
	sender.Stderr, receiver.Stderr = os.Stderr, os.Stderr
	stop, _ := receiver.StdinPipe() // these fail only after Start
	output, _ := receiver.StdoutPipe()
	if err := receiver.Start(); err != nil {
		return sessionCost{}, err
	}
	var received cost
	report := bufio.NewReader(output)
	if _, err = report.Peek(1); err == nil { // it is listening
		err = send(sender)
		time.Sleep(time.Second / 2) // for the jitter buffers
	}
	if err := errors.Join(err, stop.Close(), json.NewDecoder(report).Decode(&received), receiver.Wait()); err != nil {
		return sessionCost{}, fmt.Errorf("%s: %w", e.name, err)
	}
	// A peer that loses a few only looks the cheaper for it.
	if want := count * sessionPictures; received.Outputs != want && (e == ourSession || received.Outputs < want*95/100) {
		return sessionCost{}, fmt.Errorf("%s: %d of %d pictures came out; is the machine busy?", e.name, received.Outputs, want)
	}
	return sessionCost{processTime(sender), processTime(receiver)}, nil
}

// send interrupts a sender that outlasts its file, since rtpbin 1.22 often fails to end its RTCP stream.
func send(sender *exec.Cmd) error {
	if err := sender.Start(); err != nil {
		return err
	}
	overdue := time.AfterFunc((sessionPictures/frameRate+2)*time.Second, func() { _ = sender.Process.Signal(os.Interrupt) })
	defer overdue.Stop()
	return sender.Wait()
}

func processTime(cmd *exec.Cmd) (milliseconds float64) {
	return 1e3 * (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
}

// Command demo sends a VVC file over loopback UDP from one gst-launch-1.0 to
// another, and checks what arrives. It is what make demo runs.
package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"gortp/internal/bitstream/nalu"
)

const (
	sender = "filesrc location=%s ! vvcparse ! identity name=pictures silent=false" +
		" ! rtpvvcpay mtu=1200 ! identity name=packets silent=false ! udpsink host=127.0.0.1 port=%d"
	receiver = "udpsrc address=127.0.0.1 port=%d caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=H266" +
		" ! identity name=packets silent=false ! rtpvvcdepay ! identity name=pictures silent=false ! filesink location=%s"
)

func main() {
	if err := run(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "The demo failed:", err)
		os.Exit(1)
	}
}

func run(sample string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	dir, err := os.MkdirTemp("", "gortp-demo")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // It is temporary.
	port, err := freePort()
	if err != nil {
		return err
	}

	received := filepath.Join(dir, "received.266")
	in, err := launch(ctx, "Receiver", fmt.Sprintf(receiver, port, `"`+received+`"`))
	if err != nil {
		return err
	}
	out, err := launch(ctx, "Sender", fmt.Sprintf(sender, sample, port))
	if err != nil {
		return errors.Join(err, in.stop())
	}
	err = <-out.ended
	for deadline := time.Now().Add(5 * time.Second); in.packets.Load() < out.packets.Load() && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	if err := errors.Join(err, in.stop()); err != nil {
		return err
	}
	fmt.Printf("\nSent     %d pictures in %d packets\n", out.pictures.Load(), out.packets.Load())
	fmt.Printf("Received %d pictures in %d packets\n", in.pictures.Load(), in.packets.Load())
	return compare(sample, received)
}

func freePort() (int, error) {
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, err
	}
	return socket.LocalAddr().(*net.UDPAddr).Port, socket.Close()
}

// pipeline is a gst-launch-1.0, with the counts of the buffers that its identities report.
type pipeline struct {
	cmd               *exec.Cmd
	pictures, packets atomic.Int64
	ended             chan error
}

// launch returns once the pipeline is playing.
func launch(ctx context.Context, role, description string) (*pipeline, error) {
	fmt.Printf("%s: gst-launch-1.0 %s\n", role, description)
	p := &pipeline{ended: make(chan error, 1)}
	p.cmd = exec.CommandContext(ctx, "gst-launch-1.0", append([]string{"-e", "-v"}, strings.Fields(description)...)...)
	p.cmd.Env = append(os.Environ(), "LC_ALL=C")
	p.cmd.Stderr = os.Stderr
	stdout, err := p.cmd.StdoutPipe()
	if err == nil {
		err = p.cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	playing := make(chan struct{}, 1)
	go func() {
		for lines := bufio.NewScanner(stdout); lines.Scan(); {
			switch line := lines.Text(); {
			case strings.HasPrefix(line, "New clock"):
				playing <- struct{}{}
			case strings.Contains(line, ":pictures: last-message = chain"):
				p.pictures.Add(1)
			case strings.Contains(line, ":packets: last-message = chain"):
				p.packets.Add(1)
			}
		}
		p.ended <- p.cmd.Wait()
	}()
	select {
	case <-playing:
		return p, nil
	case err := <-p.ended:
		return nil, errors.Join(fmt.Errorf("the %s did not start", strings.ToLower(role)), err)
	}
}

// stop does what Ctrl-C does.
func (p *pipeline) stop() error { return errors.Join(p.cmd.Process.Signal(os.Interrupt), <-p.ended) }

// compare goes by NAL units, since RTP does not carry the lengths of start codes.
func compare(sentPath, receivedPath string) error {
	var units [2][][]byte
	for i, path := range []string{sentPath, receivedPath} {
		data, err := os.ReadFile(path)
		if err == nil {
			units[i], err = nalu.AnnexB.Split(nil, data)
		}
		if err != nil {
			return err
		}
	}
	if !slices.EqualFunc(units[0], units[1], bytes.Equal) {
		return fmt.Errorf("%d NAL units were sent, and the %d that arrived differ from them", len(units[0]), len(units[1]))
	}
	fmt.Printf("What arrived is what was sent: all %d NAL units are the same.\n", len(units[0]))
	return nil
}

// Command sfu is a selective forwarding unit for VP9. One browser sends its camera
// in three spatial and three temporal layers, and each viewer chooses the layers
// that it gets. Run it, and open the address that it prints.
//
// It has no authentication, so it listens on loopback unless -listen says otherwise.
package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"gortp/payload"
	"gortp/payload/forward"
)

//go:embed index.html
var page []byte

var vp9 = webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP9, ClockRate: payload.ClockRate, SDPFmtpLine: "profile-id=0"}

// Pion unwraps the sender's retransmissions, and makes those for the viewers.
var rtx = webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeRTX, ClockRate: payload.ClockRate, SDPFmtpLine: "apt=98"}

// room has one sender and its viewers.
type room struct {
	api *webrtc.API

	mu          sync.Mutex
	sender      *webrtc.PeerConnection
	ssrc        uint32 // of the sender's video
	viewers     map[*forward.Filter]*webrtc.PeerConnection
	lastRequest time.Time
}

// send takes a sender, in place of the last one, and gives its packets to every viewer's filter.
func (r *room) send(peer *webrtc.PeerConnection) error {
	peer.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
		r.mu.Lock()
		if r.sender != nil {
			// A viewer cannot follow the jump to another sender's numbers and timestamps.
			for filter, viewer := range r.viewers {
				delete(r.viewers, filter)
				go viewer.Close() //nolint:errcheck // Nobody is left to tell.
			}
		}
		r.sender = peer
		r.ssrc = uint32(track.SSRC())
		r.mu.Unlock()
		r.receive(peer, track)
		_ = peer.Close()
	})
	return nil
}

// receive forwards each of a sender's packets once. A browser probes its link with copies, which no viewer needs.
func (r *room) receive(peer *webrtc.PeerConnection, track *webrtc.TrackRemote) {
	const remembered = 1024
	seen := map[uint16]uint16{} // sequence numbers, by their low bits
	for {
		packet, _, err := track.ReadRTP()
		if err != nil {
			return
		}
		number := packet.SequenceNumber
		if last, ok := seen[number%remembered]; (!ok || last != number) && !r.forward(peer, packet) {
			return
		}
		seen[number%remembered] = number
	}
}

func (r *room) forward(from *webrtc.PeerConnection, packet *rtp.Packet) (isSender bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if from != r.sender {
		return false
	}
	// The ids of header extensions hold for one connection only.
	packet.Extension = false
	packet.Extensions = nil
	for filter := range r.viewers {
		filter.Push(packet, payload.Timing{})
	}
	return true
}

// watch takes a viewer. Each message on its data channel is a forward.Limit in JSON.
func (r *room) watch(peer *webrtc.PeerConnection) error {
	track, err := webrtc.NewTrackLocalStaticRTP(vp9, "video", "sfu")
	if err != nil {
		return err
	}
	sender, err := peer.AddTrack(track)
	if err != nil {
		return err
	}
	filter := forward.NewVP9()
	filter.OnPacket = func(p *rtp.Packet, _ payload.Timing) { _ = track.WriteRTP(p) } // it fails once the viewer has left
	filter.OnKeyframeNeeded = r.requestKeyframe
	filter.OnWarning = func(err error) { log.Print(err) }

	peer.OnDataChannel(func(channel *webrtc.DataChannel) {
		channel.OnMessage(func(message webrtc.DataChannelMessage) {
			var limit forward.Limit
			if json.Unmarshal(message.Data, &limit) != nil {
				return
			}
			r.mu.Lock()
			defer r.mu.Unlock()
			filter.Limit = limit
			if r.viewers[filter] == nil && peer.ConnectionState() == webrtc.PeerConnectionStateConnected {
				r.viewers[filter] = peer
				r.requestKeyframe()
			}
		})
	})
	go r.serveFeedback(sender, filter)
	return nil
}

// serveFeedback passes on a viewer's requests for a key frame, until it leaves.
// Pion answers its NACKs, from the packets as they were forwarded.
func (r *room) serveFeedback(sender *webrtc.RTPSender, filter *forward.Filter) {
	for {
		packets, _, err := sender.ReadRTCP()
		r.mu.Lock()
		if err != nil {
			delete(r.viewers, filter)
			r.mu.Unlock()
			return
		}
		for _, packet := range packets {
			switch packet.(type) {
			case *rtcp.PictureLossIndication, *rtcp.FullIntraRequest:
				r.requestKeyframe()
			}
		}
		r.mu.Unlock()
	}
}

// requestKeyframe asks the sender, twice a second at most. The caller holds the lock.
func (r *room) requestKeyframe() {
	if r.sender != nil && time.Since(r.lastRequest) >= 500*time.Millisecond {
		r.lastRequest = time.Now()
		_ = r.sender.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: r.ssrc}}) // the need comes again
	}
}

// answer serves an SDP offer, with a connection that prepare has set up.
func (r *room) answer(prepare func(*webrtc.PeerConnection) error) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		offer, err := io.ReadAll(http.MaxBytesReader(w, request.Body, 1<<16))
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		peer, err := r.api.NewPeerConnection(webrtc.Configuration{})
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		peer.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
			if state == webrtc.PeerConnectionStateFailed {
				_ = peer.Close()
			}
		})
		if err := errors.Join(prepare(peer), negotiate(request.Context(), peer, string(offer))); err != nil {
			_ = peer.Close()
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		w.Header().Set("Content-Type", "application/sdp")
		_, _ = io.WriteString(w, peer.LocalDescription().SDP)
	}
}

func negotiate(ctx context.Context, peer *webrtc.PeerConnection, offer string) error {
	if err := peer.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer}); err != nil {
		return err
	}
	answer, err := peer.CreateAnswer(nil)
	if err != nil {
		return err
	}
	gathered := webrtc.GatheringCompletePromise(peer)
	if err := peer.SetLocalDescription(answer); err != nil {
		return err
	}
	select {
	case <-gathered:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// newAPI offers VP9 and its retransmissions, with Pion's usual feedback, and with media only on the given address.
func newAPI(address net.IP) (*webrtc.API, error) {
	var media webrtc.MediaEngine
	var interceptors interceptor.Registry
	err := errors.Join(
		media.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: vp9, PayloadType: 98}, webrtc.RTPCodecTypeVideo),
		media.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: rtx, PayloadType: 99}, webrtc.RTPCodecTypeVideo),
		webrtc.RegisterDefaultInterceptors(&media, &interceptors))
	var settings webrtc.SettingEngine
	settings.SetLite(true) // browsers call us, and we call nobody
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetIPFilter(func(ip net.IP) bool { return address.IsUnspecified() || ip.Equal(address) })
	return webrtc.NewAPI(webrtc.WithMediaEngine(&media), webrtc.WithInterceptorRegistry(&interceptors), webrtc.WithSettingEngine(settings)), err
}

func main() {
	listen := flag.String("listen", "127.0.0.1:8080", "the address of the page; media uses the same IP address")
	flag.Parse()
	listener, err := net.Listen("tcp", *listen)
	if err != nil {
		log.Fatal(err)
	}
	api, err := newAPI(listener.Addr().(*net.TCPAddr).IP)
	if err != nil {
		log.Fatal(err)
	}
	r := &room{api: api, viewers: map[*forward.Filter]*webrtc.PeerConnection{}}
	http.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(page) })
	http.Handle("POST /send", r.answer(r.send))
	http.Handle("POST /watch", r.answer(r.watch))

	fmt.Printf("Open http://%s/\n", listener.Addr())
	// Pages of other sites may not join.
	server := http.Server{Handler: http.NewCrossOriginProtection().Handler(http.DefaultServeMux), ReadTimeout: 10 * time.Second}
	log.Fatal(server.Serve(listener))
}

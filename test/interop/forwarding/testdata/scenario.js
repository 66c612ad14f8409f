const WIDTH = 960, STEPS = [[3, 3], [1, 1], [2, 2], [3, 1], [2, 3], [3, 3]];

// The top spatial layer is sent only at a high rate, which a browser takes long to find.
const setRemoteDescription = RTCPeerConnection.prototype.setRemoteDescription;
RTCPeerConnection.prototype.setRemoteDescription = function ({type, sdp}) {
  const rates = "profile-id=0;x-google-start-bitrate=2000;x-google-min-bitrate=2000";
  return setRemoteDescription.call(this, {type, sdp: sdp.replace("profile-id=0", rates)});
};

async function until(what, viewer, holds) {
  for (const deadline = performance.now() + 30000; performance.now() < deadline; ) {
    const stats = await viewer.stats();
    if (holds(stats)) return stats;
    await new Promise(done => setTimeout(done, 50));
  }
  throw new Error(`no ${what}: ${JSON.stringify(await viewer.stats())}`);
}

// Rates are counted against the other viewer's pictures, so a busy machine does not change them.
async function step(mode, reference, viewer, spatial, temporal) {
  viewer.size.value = spatial;
  viewer.rate.value = temporal;
  viewer.section.dispatchEvent(new Event("change"));
  const width = WIDTH >> (3 - spatial);
  const after = async count => {
    const {framesDecoded} = await reference.stats();
    const whole = await until("pictures", reference, s => s.framesDecoded >= framesDecoded + count);
    return [whole, await viewer.stats()];
  };
  await until(`width of ${width} in ${mode}`, viewer, s => s.frameWidth === width);
  const [wholeBefore, before] = await after(8);
  const [whole, stats] = await after(32);
  return {
    Mode: mode, Spatial: spatial, Temporal: temporal, Width: stats.frameWidth, Height: stats.frameHeight,
    Decoded: stats.framesDecoded - before.framesDecoded, Sent: whole.framesDecoded - wholeBefore.framesDecoded,
    Lost: stats.packetsLost, Requests: stats.pliCount,
  };
}

// Runs in the example's own page. For each scalability mode, one viewer stays at the
// full stream while another switches down and up.
async function switched(modes) {
  const camera = await navigator.mediaDevices.getUserMedia({video: {width: WIDTH, height: 540, frameRate: 15}});
  const results = [];
  for (const mode of modes) {
    const sender = await send(camera, mode);
    // A new sender ends the viewers that there are when its first packet comes.
    const sent = {stats: async () => [...(await sender.getStats()).values()].find(s => s.type === "outbound-rtp") ?? {}};
    await until("start of the sender", sent, s => s.framesSent > 5);
    if (!sender.remoteDescription.sdp.includes("rtx/90000")) throw new Error("the answer has no RTX");
    const reference = await watch(), viewer = await watch();
    await until("full size", reference, s => s.frameWidth === WIDTH);
    for (const [spatial, temporal] of STEPS)
      results.push(await step(mode, reference, viewer, spatial, temporal));
    sender.close();
  }
  return results;
}

// Runs in the page of testdata/relay, which keeps two spatial and two temporal layers. The call has
// sound, and all else that a browser offers: RED, FEC and RTX.
async function relayed([mode]) {
  const relay = async () => (await fetch("/")).json();
  const media = await navigator.mediaDevices.getUserMedia({audio: true, video: {width: WIDTH, height: 540, frameRate: 15}});
  const sender = new RTCPeerConnection({bundlePolicy: "max-bundle"}), receiver = new RTCPeerConnection();
  sender.addTransceiver(media.getAudioTracks()[0], {direction: "sendonly"});
  const video = sender.addTransceiver(media.getVideoTracks()[0], {direction: "sendonly", sendEncodings: [{scalabilityMode: mode}]});
  const isVP9 = codec => codec.mimeType === "video/VP9" && codec.sdpFmtpLine === "profile-id=0";
  video.setCodecPreferences(RTCRtpReceiver.getCapabilities("video").codecs.toSorted((a, b) => isVP9(b) - isVP9(a)));
  await video.sender.setParameters({...video.sender.getParameters(), degradationPreference: "maintain-resolution"});

  const signal = async (from, to, port) => {
    await from.setLocalDescription();
    const {type, sdp} = from.localDescription;
    await to.setRemoteDescription({type, sdp: sdp.replace(/a=candidate.*\r\n/g, "")});
    await to.addIceCandidate({sdpMLineIndex: 0, candidate: `candidate:1 1 udp 1 127.0.0.1 ${port} typ host`});
  };
  const ports = await relay();
  await signal(sender, receiver, ports.receiver);
  await signal(receiver, sender, ports.sender);

  const reader = (peer, type, kind) => ({
    stats: async () => [...(await peer.getStats()).values()].find(s => s.type === type && s.kind === kind) ?? {},
  });
  const shown = reader(receiver, "inbound-rtp", "video");
  const before = await until("half size", shown, s => s.frameWidth === WIDTH / 2);
  const {pictures} = await relay(); // the sender's own counts are of each layer's frames
  const whole = await until("pictures", {stats: relay}, s => s.pictures >= pictures + 60);
  const stats = await shown.stats(), sound = await reader(receiver, "inbound-rtp", "audio").stats();
  return [{
    Mode: mode, Spatial: 2, Temporal: 2, Width: stats.frameWidth, Height: stats.frameHeight,
    Decoded: stats.framesDecoded - before.framesDecoded, Sent: whole.pictures - pictures, Requests: stats.pliCount,
    Repeated: stats.retransmittedPacketsReceived, InRED: whole.inRED, Heard: sound.packetsReceived,
  }];
}

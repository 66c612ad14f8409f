// Runs in the example's own page. For each scalability mode, one viewer stays at the
// full stream while another switches down and up.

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

async function scenario(modes) {
  const camera = await navigator.mediaDevices.getUserMedia({video: {width: WIDTH, height: 540, frameRate: 15}});
  const results = [];
  for (const mode of modes) {
    const sender = await send(camera, mode);
    // A new sender ends the viewers that there are when its first packet comes.
    const sent = {stats: async () => [...(await sender.getStats()).values()].find(s => s.type === "outbound-rtp") ?? {}};
    await until("start of the sender", sent, s => s.framesSent > 5);
    const reference = await watch(), viewer = await watch();
    await until("full size", reference, s => s.frameWidth === WIDTH);
    for (const [spatial, temporal] of STEPS)
      results.push(await step(mode, reference, viewer, spatial, temporal));
    sender.close();
  }
  return results;
}

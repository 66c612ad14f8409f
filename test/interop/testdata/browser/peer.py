"""A WebRTC call between webrtcbin and a headless BROWSER, chromium or firefox, on loopback.

    peer.py BROWSER send COUNT FILE.ivf PAYLOADER   until it has decoded COUNT different pictures
    peer.py BROWSER receive COUNT MODE              until COUNT full-size pictures have come from it

It prints what it saw as JSON. Run it in network and process namespaces of its own,
with a HOME to throw away.
"""

import base64
import ctypes
import hashlib
import http.server
import itertools
import json
import os
import pathlib
import queue
import re
import subprocess
import sys
import threading
import time

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstSdp", "1.0")
gi.require_version("GstWebRTC", "1.0")
from gi.repository import Gst, GstSdp, GstWebRTC

HOST = "127.0.0.1"
TIMEOUT = 110
CAMERA_WIDTH = 960  # as in page.html
browser, direction, count, *arguments = sys.argv[1:]
seen = {"Pictures": [], "Superframes": [], "Packets": [], "Layers": [], "BGRA": []}
outcome = queue.Queue()  # None, or what went wrong
alive = []


def add_picture(data, width, height):
    seen["Pictures"].append({"MD5": hashlib.md5(data).hexdigest(), "Width": width, "Height": height})


def contents(buffer):
    return buffer.extract_dup(0, buffer.get_size())


def feed(source, connected):
    """Plays the file in a loop, since the first packets can come before the browser is ready."""
    reader = Gst.parse_launch(f"filesrc location={arguments[0]} ! ivfparse ! appsink name=out sync=false")
    reader.set_state(Gst.State.PLAYING)
    samples = iter(lambda: reader.get_by_name("out").emit("pull-sample"), None)
    superframes = [contents(sample.get_buffer()) for sample in samples]
    connected.wait()
    for data in itertools.cycle(superframes):
        source.emit("push-buffer", Gst.Buffer.new_wrapped(data))
        time.sleep(1 / 30)


def on_packet(_, buffer):
    seen["Packets"].append(base64.b64encode(contents(buffer)).decode())


def on_superframe(_, buffer):
    seen["Superframes"].append(base64.b64encode(contents(buffer)).decode())
    meta = buffer.get_custom_meta("GstGoRtpVP9LayersMeta")
    if meta:
        fields = meta.get_structure()
        seen["Layers"].append({"Temporal": fields.get_value("temporal-id"), "Spatial": fields.get_value("spatial-layers")})


def on_picture(_, buffer, pad):
    caps = pad.get_current_caps().get_structure(0)
    add_picture(contents(buffer), caps.get_value("width"), caps.get_value("height"))
    # A busy browser sends fewer layers for a while.
    if sum(p["Width"] == CAMERA_WIDTH for p in seen["Pictures"]) == int(count):
        outcome.put(None)


def on_message(_, message):
    if message.type == Gst.MessageType.ERROR:
        outcome.put(str(message.parse_error()))
    return Gst.BusSyncReply.DROP


def make_peer(payload_type):
    caps = f"application/x-rtp,media=video,clock-rate=90000,encoding-name=VP9,payload={payload_type},profile-id=(string)0"
    if direction == "send":
        caps += ",ssrc=(uint)1234"  # the answer pairs it with the RTX stream's, before there is a packet
        pipeline = Gst.parse_launch(
            "appsrc name=source caps=video/x-vp9 is-live=true do-timestamp=true format=time"
            f" ! {arguments[1]} mtu=1200 ! {caps} ! webrtcbin name=peer bundle-policy=max-bundle")
    else:
        # The long latency keeps a busy machine's delays from counting as loss.
        pipeline = Gst.parse_launch(
            "webrtcbin name=peer bundle-policy=max-bundle latency=2000 ! identity name=packets"
            " ! gortpvp9depay wait-for-keyframe=true request-keyframe=true ! identity name=superframes"
            " ! vp9dec ! fakesink name=pictures signal-handoffs=true sync=false async=false")
    pipeline.get_bus().set_sync_handler(on_message)
    peer = pipeline.get_by_name("peer")

    ice = peer.get_property("ice-agent")
    ctypes.CDLL("libgobject-2.0.so.0").g_object_ref(ctypes.c_void_p(hash(ice)))  # PyGObject takes webrtcbin's reference
    ice.get_property("agent").set_property("upnp", False)
    ice.emit("add-local-ip-address", HOST)

    preferences = Gst.Caps.from_string(caps + ",rtcp-fb-nack-pli=true,rtcp-fb-ccm-fir=true")
    if direction == "send":
        transceiver = peer.emit("get-transceiver", 0)
        transceiver.set_property("codec-preferences", preferences)
        connected = when(peer, "connection-state", GstWebRTC.WebRTCPeerConnectionState.CONNECTED)
        threading.Thread(target=feed, args=(pipeline.get_by_name("source"), connected), daemon=True).start()
    else:
        transceiver = peer.emit("add-transceiver", GstWebRTC.WebRTCRTPTransceiverDirection.RECVONLY, preferences)
        for name, handler in {"packets": on_packet, "superframes": on_superframe, "pictures": on_picture}.items():
            pipeline.get_by_name(name).connect("handoff", handler)
    # As between two browsers: RTX, and the video in RED with no FEC packets.
    transceiver.set_property("do-nack", True)
    transceiver.set_property("fec-type", GstWebRTC.WebRTCFECType.ULP_RED)
    transceiver.set_property("fec-percentage", 0)
    pipeline.set_state(Gst.State.PLAYING)
    alive.extend([pipeline, ice])
    return peer


def when(peer, name, value):
    event = threading.Event()
    peer.connect("notify::" + name, lambda *_: peer.get_property(name) == value and event.set())
    return event


def call(peer, signal, argument):
    promise = Gst.Promise.new()
    peer.emit(signal, argument, promise)
    promise.wait()
    reply = promise.get_reply()
    alive.extend([promise, reply])  # they own the values in the reply
    return reply


def answer(offer):
    peer = make_peer(re.search(r"a=rtpmap:(\d+) VP9/", offer)[1])
    gathered = when(peer, "ice-gathering-state", GstWebRTC.WebRTCICEGatheringState.COMPLETE)
    candidates = []
    peer.connect("on-ice-candidate", lambda _, line, text: candidates.append(text))
    _, sdp = GstSdp.SDPMessage.new_from_text(offer)
    call(peer, "set-remote-description", GstWebRTC.WebRTCSessionDescription.new(GstWebRTC.WebRTCSDPType.OFFER, sdp))
    description = call(peer, "create-answer", None).get_value("answer")
    text = description.sdp.as_text()
    seen["Encodings"] = re.findall(r"a=rtpmap:\d+ (\w+)/", text)
    call(peer, "set-local-description", description)
    gathered.wait()
    return text + "".join(f"a={candidate}\r\n" for candidate in candidates)


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.reply(pathlib.Path(__file__).with_name("page.html").read_text())

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        match self.path.split("/")[1:]:
            case ["offer"]:
                self.reply(answer(body.decode()))
            case ["picture", width, height]:
                add_picture(body, int(width), int(height))
                if browser == "firefox":
                    seen["BGRA"].append(base64.b64encode(body).decode())
                self.reply("more" if len({p["MD5"] for p in seen["Pictures"]}) < int(count) else "")
            case ["stats"]:
                seen["Stats"] = json.loads(body)
                outcome.put(None)
            case _:
                outcome.put(body.decode())

    def reply(self, text):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


def chromium(profile):
    return [
        "chromium", "--headless", "--log-level=3", "--disable-gpu", "--disable-dev-shm-usage", "--no-first-run", "--no-proxy-server",
        "--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-extensions",
        f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}",
        "--disable-features=WebRtcHideLocalIpsWithMdns,MediaRouter", "--allow-loopback-in-peer-connection",
        "--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream", f"--user-data-dir={profile}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),  # its sandbox refuses to run as root
    ]


def firefox(profile):
    preferences = {
        "media.navigator.streams.fake": True, "media.navigator.permission.fake": True, "media.navigator.permission.disabled": True,
        "media.peerconnection.ice.loopback": True, "media.peerconnection.ice.obfuscate_host_addresses": False,
        "media.peerconnection.video.min_bitrate_estimate": 2000000,
        "network.proxy.type": 0, "network.dns.disabled": True, "network.manage-offline-status": False,
    }
    profile.mkdir()
    (profile / "user.js").write_text("".join(f'user_pref("{name}", {json.dumps(value)});\n' for name, value in preferences.items()))
    return ["firefox-esr", "--headless", "--no-remote", "--profile", profile]


def red_packets():
    """Counts those that webrtcbin has wrapped or unwrapped."""
    counters = {"rtpredenc": "sent", "rtpreddec": "received"}
    elements = []
    alive[0].iterate_recurse().foreach(lambda e: elements.append((e, e.get_factory())))
    return sum(e.get_property(counters[f.name]) for e, f in elements if f and f.name in counters)


def main():
    Gst.init(None)
    server = http.server.ThreadingHTTPServer((HOST, 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    query = f"?send={arguments[0]}" if direction == "receive" else ""
    command = {"chromium": chromium, "firefox": firefox}[browser](pathlib.Path.home() / "profile")
    subprocess.Popen([*command, f"http://{HOST}:{server.server_port}/{query}"], stdout=sys.stderr)
    try:
        problem = outcome.get(timeout=TIMEOUT)
    except queue.Empty:
        problem = f"timed out with {len(seen['Pictures'])} pictures and {len(seen['Packets'])} packets"
    # The pipeline still runs: take the pictures first, so that each has its superframe.
    report = {name: value.copy() for name, value in seen.items()}
    if not problem:
        report["REDPackets"] = red_packets()
    print(problem or json.dumps(report), file=sys.stderr if problem else sys.stdout, flush=True)
    os._exit(1 if problem else 0)  # the browser ends with the namespace


main()

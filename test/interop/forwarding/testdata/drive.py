"""Runs a server with headless Chromium at both ends, and prints what a function of scenario.js returns.

    drive.py FUNCTION PROGRAM MODE...

Run it in network and process namespaces of its own, with a HOME to throw away.
"""

import fcntl
import json
import os
import pathlib
import signal
import subprocess
import sys

TIMEOUT = 110
function, program, *modes = sys.argv[1:]


class Browser:
    """Chromium, driven over the DevTools pipe: commands go to its descriptor 3, and replies come from 4."""

    def __init__(self):
        commands, self.commands = os.pipe()
        self.replies, replies = os.pipe()
        ends = [fcntl.fcntl(end, fcntl.F_DUPFD, 10) for end in (commands, replies)]
        self.pending, self.count = b"", 0
        subprocess.Popen([
            "chromium", "--headless", "--log-level=3", "--disable-gpu", "--disable-dev-shm-usage", "--no-first-run", "--no-proxy-server",
            "--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-extensions",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--remote-debugging-pipe",
            "--disable-features=WebRtcHideLocalIpsWithMdns,MediaRouter", "--allow-loopback-in-peer-connection",
            "--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream", f"--user-data-dir={pathlib.Path.home()}/profile",
            *(["--disable-webrtc-encryption"] if function == "relayed" else []),  # the relay has no keys
            *(["--no-sandbox"] if os.geteuid() == 0 else []),  # its sandbox refuses to run as root
        ], stdout=sys.stderr, close_fds=False, preexec_fn=lambda: [os.dup2(end, 3 + i) for i, end in enumerate(ends)])

    def read(self):
        while b"\0" not in self.pending:
            self.pending += os.read(self.replies, 1 << 16)
        message, self.pending = self.pending.split(b"\0", 1)
        return json.loads(message)

    def call(self, method, session=None, **params):
        self.count += 1
        command = {"id": self.count, "method": method, "params": params} | ({"sessionId": session} if session else {})
        os.write(self.commands, json.dumps(command).encode() + b"\0")
        while (reply := self.read()).get("id") != self.count:
            pass
        if "error" in reply or "exceptionDetails" in reply["result"]:
            sys.exit(f"{method}: {reply}")
        return reply["result"]


signal.signal(signal.SIGALRM, lambda *_: sys.exit("timed out"))
signal.alarm(TIMEOUT)
address = subprocess.Popen([program], stdout=subprocess.PIPE, text=True).stdout.readline().split()[-1]
browser = Browser()
target = browser.call("Target.createTarget", url="about:blank")["targetId"]
page = browser.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
browser.call("Page.enable", page)
browser.call("Page.navigate", page, url=address)
while browser.read().get("method") != "Page.loadEventFired":
    pass
scenario = pathlib.Path(__file__).with_name("scenario.js").read_text()
result = browser.call("Runtime.evaluate", page, expression=f"{scenario}\n{function}({json.dumps(modes)})", awaitPromise=True, returnByValue=True)
print(json.dumps(result["result"]["value"]), flush=True)  # the others end with the namespace

"""Serves a launch line over RTSP on a free loopback port, one stream for all clients."""

import sys

from host import gi, say, serve

gi.require_version("GstRtspServer", "1.0")
from gi.repository import GstRtspServer

factory = GstRtspServer.RTSPMediaFactory()
factory.set_launch(sys.argv[1])
factory.set_shared(True)
server = GstRtspServer.RTSPServer(address="127.0.0.1", service="0")
server.get_mount_points().add_factory("/stream", factory)
server.attach(None)
say("url", f"rtsp://127.0.0.1:{server.get_bound_port()}/stream")
serve()

"""GStreamer's RTSP server, for Debian's Python: rtsp_server.py PORT play|record [PASSWORD]."""

import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

PLAY = (
    "( videotestsrc is-live=true ! video/x-raw,format=I420,width=160,height=120,framerate=25/1 "
    "! x264enc tune=zerolatency key-int-max=25 ! rtph264pay name=pay0 pt=96 "
    "audiotestsrc is-live=true ! alawenc ! rtppcmapay name=pay1 )"
)
RECORD = (
    "( rtph264depay name=depay0 ! video/x-h264,stream-format=byte-stream "
    "! filesink location=got.h264 buffer-mode=2 )"
)

port, mode, *password = sys.argv[1:]
Gst.init(None)
server, factory = (
    GstRtspServer.RTSPServer(address="127.0.0.1", service=port),
    GstRtspServer.RTSPMediaFactory(),
)
factory.set_launch(PLAY if mode == "play" else RECORD)
if mode == "record":
    factory.set_transport_mode(GstRtspServer.RTSPTransportMode.RECORD)
if password:
    token, permissions = GstRtspServer.RTSPToken(), GstRtspServer.RTSPPermissions()
    token.set_string("media.factory.role", "user")
    for right in ("media.factory.access", "media.factory.construct"):
        permissions.add_permission_for_role("user", right, True)
    factory.set_permissions(permissions)
    auth = GstRtspServer.RTSPAuth()
    auth.add_basic(GstRtspServer.RTSPAuth.make_basic("admin", password[0]), token)
    server.set_auth(auth)
server.get_mount_points().add_factory("/cam", factory)
server.attach(None)
GLib.MainLoop().run()

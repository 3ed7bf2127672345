"""The network addresses that can be read and written."""

import re
from urllib.parse import urlsplit

from ccstream.core.errors import UsageError, unknown
from ccstream.support.redaction import redact_url

# Each scheme, and the file type that is sent to it unless another is chosen.
SCHEMES = {
    **dict.fromkeys(("rtsp", "rtsps", "rtp", "udp", "tcp", "tls", "srt", "http", "https"), "ts"),
    **dict.fromkeys(("rtmp", "rtmps"), "flv"),
}
STREAM_FORMATS = ("ts", "flv", "mkv", "webm", "mp4", "nut")
OWN_MUXERS = {"rtsp": "rtsp", "rtsps": "rtsp", "rtp": "rtp_mpegts"}  # these leave no choice
_NEED_PORT = ("rtp", "udp", "tcp", "tls", "srt")


def scheme_of(location: str) -> str | None:
    """None unless it is a URL."""
    found = re.match(r"([a-z][a-z0-9+]+)://", location, re.IGNORECASE)
    return found[1].lower() if found else None


def for_ffmpeg(url: str) -> str:
    """It knows schemes only in lower case."""
    return f"{scheme_of(url)}://{url.partition('://')[2]}"


def check_url(url: str) -> None:
    scheme, name = scheme_of(url), repr(redact_url(url))
    if scheme not in SCHEMES:
        raise UsageError(f"{name}: {unknown('kind of address', scheme, SCHEMES)}")
    if not url.isprintable() or " " in url:
        raise UsageError(f"{name} holds a space or a control character; write a space as %20")
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise UsageError(
            f"{name} has no valid host and port; in a password, write / ? # [ ] as %2F %3F %23 "
            "%5B %5D"
        ) from None
    if not (parts.hostname or scheme == "udp") or (not port and scheme in _NEED_PORT):
        raise UsageError(f"{name} is incomplete; give it as {scheme}://HOST:PORT")


def stream_format(url: str, chosen: str | None) -> str:
    """A key of CONTAINERS, for sending to `url`."""
    scheme = scheme_of(url) or ""
    if chosen is None:
        return SCHEMES[scheme]
    if chosen != SCHEMES[scheme] and (scheme in OWN_MUXERS or scheme.startswith("rtmp")):
        raise UsageError(f"{scheme} has a format of its own; leave out the format")
    if chosen not in STREAM_FORMATS:
        raise UsageError(unknown("streaming format", chosen, STREAM_FORMATS))
    return chosen

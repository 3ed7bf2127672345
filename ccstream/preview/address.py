"""Where the preview listens, and whom it answers."""

import hmac
import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit

from ccstream.core.errors import UsageError

HOST, PORT = "127.0.0.1", 8750
TOKEN_VARIABLE = "CCSTREAM_PREVIEW_TOKEN"


def parse_address(text: str) -> dict[str, str | int]:
    """The preview node's parameters, from what follows "preview:"."""
    found = re.fullmatch(r"(?:(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+)):)?([0-9]{0,9})", text)
    if not found:
        raise UsageError(f"'preview:{text}' should be preview:, preview:PORT or preview:HOST:PORT")
    return {"host": found[1] or found[2] or HOST, "port": int(found[3] or PORT)}


def _ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _ip(host)
    return address.is_loopback if address else host == "localhost"


class Guard:
    """The page shows a person's camera, and any site open in their browser can send it requests."""

    def __init__(self, host: str, bound: str) -> None:
        """`host` is as the user gave it, and `bound` the IP address that it came to."""
        self._local = _is_loopback(bound)
        machine = socket.gethostname().lower()
        self._names = {host.lower(), *(() if self._local else (machine, f"{machine}.local"))}
        everywhere = ipaddress.ip_address(bound).is_unspecified
        self._shown = machine if everywhere else f"[{host}]" if ":" in host else host
        self.token = os.environ.get(TOKEN_VARIABLE) or None
        if self.token and not re.fullmatch(r"[A-Za-z0-9_-]{16,}", self.token):
            raise UsageError(f"{TOKEN_VARIABLE} must be 16 or more letters, digits, _ and -")
        if not self._local:
            self.token = self.token or secrets.token_urlsafe(18)

    def url(self, port: int) -> str:
        return f"http://{self._shown}:{port}/" + (f"?token={self.token}" if self.token else "")

    def refusal(self, headers: Mapping[str, str], token: str) -> tuple[int, str] | None:
        """The status and the reason, for a request that is not to be answered."""
        authority = headers.get("Host", "")
        if not self._knows(authority):  # or a site could point its own name at this machine
            return 403, "This host name is not the preview's. Use the address that it printed."
        origin = headers.get("Origin")
        foreign = origin is not None and origin.partition("://")[2].lower() != authority.lower()
        # Another site's <img> sends no Origin. Following a link to here does no harm.
        embedded = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if foreign or (embedded and headers.get("Sec-Fetch-Dest") != "document"):
            return 403, "Other sites may not use the preview. Open it in a tab of its own."
        token = token or headers.get("Authorization", "").removeprefix("Bearer ")
        if self.token and not hmac.compare_digest(ascii(token), ascii(self.token)):
            return 401, "This needs its token. Use the whole address that the preview printed."
        return None

    def _knows(self, authority: str) -> bool:
        try:
            host = urlsplit(f"//{authority}").hostname or ""
        except ValueError:
            return False
        return host in self._names or _is_loopback(host) or bool(_ip(host) and not self._local)

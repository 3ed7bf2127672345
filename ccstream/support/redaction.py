"""Keep the secrets in URLs out of everything that a person may see or store."""

import hashlib
import re

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+]+://\S*")
_MISTYPED = re.compile(r"(?<=\w\w:/)[^\s/:]+:\S*@")  # a slash short, and so taken for a file
_HIDDEN = "***"
# Cameras put "user=admin&password=1234" in paths as well as in queries.
_NAMED_SECRET = re.compile(r"(?i)((?:pass\w*?|pwd|key|token|secret|auth\w*?|sig\w*?)=)[^&/]*")


def redact_url(url: str) -> str:
    """Without its credentials, its query's values, or its RTMP stream key."""
    scheme, _, rest = url.partition("://")
    credentials, at, rest = rest.rpartition("@")  # the last, since a password may hold anything
    if "?" in credentials and "/" in credentials.partition("?")[0]:
        return f"{scheme}://{_HIDDEN}"  # the @ may be in the query, with more of it to follow
    path, mark, query = rest.partition("?")
    if scheme.lower().startswith("rtmp") and path.count("/") > 1:
        path = f"{path.rpartition('/')[0]}/{_HIDDEN}"
    path = _NAMED_SECRET.sub(rf"\1{_HIDDEN}", path)
    names = [part.partition("=")[0] + "=" if "=" in part else "" for part in query.split("&")]
    query = "&".join(name + _HIDDEN for name in names) if query else ""
    return f"{scheme}://{_HIDDEN * len(at)}{at}{path}{mark}{query}"


def identity_of(url: str) -> str:
    """Tells one camera from another, as by ?channel=2, whatever its password is today."""
    query = _NAMED_SECRET.sub("", url.rpartition("@")[2].partition("?")[2])
    digest = " " + hashlib.sha256(query.encode()).hexdigest()[:8] if query else ""
    return redact_url(url).replace(f"{_HIDDEN}@", "") + digest


def redact(text: str) -> str:
    """With every URL in it redacted."""

    def replace(match: re.Match[str]) -> str:
        url = match[0].rstrip("'\"),.:;")
        return redact_url(url) + match[0][len(url) :]

    return _MISTYPED.sub(f"{_HIDDEN}@", _URL.sub(replace, text))

"""What is known of one camera. docs/shadows.md has the format."""

import json
from dataclasses import dataclass
from pathlib import Path

from ccstream.errors import UsageError

VERSION = 1
MAX_BYTES = 2**24


@dataclass(frozen=True)
class Profile:
    theta: float  # degrees

    def to_bytes(self) -> bytes:
        return json.dumps({"version": VERSION, "theta": self.theta}, indent=2).encode() + b"\n"


def read_profile(path: str) -> Profile:
    def refusal(why: str, remedy: str = "make one with 'ccstream angle'") -> UsageError:
        return UsageError(f"the profile {path!r} {why}; {remedy}")

    try:
        with Path(path).open("rb") as file:
            document = json.loads(file.read(MAX_BYTES))
    except OSError as error:
        raise refusal(f"cannot be read: {error.strerror}", "check the path") from None
    except (ValueError, RecursionError) as error:
        raise refusal(f"is not JSON ({error})") from None
    version = document.get("version") if isinstance(document, dict) else None
    if type(version) is int and version > VERSION:
        raise refusal(f"is version {version}", "upgrade ccstream")
    theta = document.get("theta") if version == VERSION else None
    if not isinstance(theta, int | float) or isinstance(theta, bool) or not abs(theta) <= 360:
        raise refusal('needs "version": 1, and a number of degrees as "theta"')
    return Profile(float(theta))

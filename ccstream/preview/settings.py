"""What was set in the preview, kept for each source. docs/live.md has the format."""

import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any

import click

from ccstream.core.errors import Error

VERSION = 1
MAX_BYTES = 2**20
Values = dict[str, dict[str, Any]]  # by node, then by parameter


class SettingsError(Error):
    """The saved settings cannot be read or written. A run goes on without them."""


def settings_folder() -> Path:
    return Path(os.environ.get("CCSTREAM_SETTINGS") or click.get_app_dir("ccstream"))


class Settings:
    """One file for each source, so that two runs on two cameras never write the same one."""

    def __init__(self, identity: str) -> None:
        digest = hashlib.sha256(os.fsencode(identity)).hexdigest()[:8]
        words = "-".join(re.findall("[a-z0-9]+", identity.lower()))[-48:].strip("-")
        self.path, self._identity = settings_folder() / f"{words}-{digest}.json", identity

    def load(self) -> Values:
        return self._read()["nodes"]

    def update(self, changes: Values) -> None:
        """None forgets a value. All else in the file is kept, and an unreadable file is too."""
        document = self._read()
        for name, values in changes.items():
            merged = document["nodes"].get(name, {}) | values
            document["nodes"][name] = {k: v for k, v in merged.items() if v is not None}
        staged = self.path.with_suffix(f".{os.getpid()}.part")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            staged.write_text(json.dumps(document, indent=2) + "\n", "utf-8")
            staged.replace(self.path)
        except OSError as error:
            raise self._error(f"cannot be saved: {error.strerror}", _ELSEWHERE) from None

    def _read(self) -> dict[str, Any]:
        try:
            with self.path.open("rb") as file:
                document = json.loads(file.read(MAX_BYTES))
        except (FileNotFoundError, NotADirectoryError):
            return {"version": VERSION, "source": self._identity, "nodes": {}}
        except OSError as error:
            raise self._error(f"cannot be read: {error.strerror}", _ELSEWHERE) from None
        except (ValueError, RecursionError) as error:
            raise self._error(f"are not JSON ({error})", _MEND) from None
        version = document.get("version") if isinstance(document, dict) else None
        if type(version) is int and version > VERSION:
            raise self._error(f"are version {version}", "upgrade ccstream")
        nodes = document.get("nodes") if version == VERSION else None
        if not (isinstance(nodes, dict) and all(isinstance(x, dict) for x in nodes.values())):
            raise self._error("lack their version or their nodes", _MEND)
        return document

    def _error(self, what: str, remedy: str) -> SettingsError:
        return SettingsError(f"the settings in {str(self.path)!r} {what}; {remedy}")


_ELSEWHERE, _MEND = "set CCSTREAM_SETTINGS to another folder", "mend or delete the file"

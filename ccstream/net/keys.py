"""CURVE key files, in ZeroMQ's own certificate format."""

import os
import re
from pathlib import Path

import zmq

from ccstream.core.errors import UsageError
from ccstream.media.write.staging import writing
from ccstream.support.text_files import read_text

VERSION = 1
PUBLIC, SECRET = ".key", ".key_secret"
_LINE = re.compile(r"""^\s*([a-z-]+)\s*=\s*["']?([^"'\s]*)""", re.MULTILINE)
_KEY = re.compile(r"[\w.\-:+=^!/*?&<>()\[\]{}@%$#]{40}", re.ASCII)  # in Z85


def make_keys(name: str) -> tuple[Path, Path]:
    """The public file and the secret one. Neither is ever replaced."""
    paths = Path(name + PUBLIC), Path(name + SECRET)
    for path in filter(os.path.lexists, paths):
        raise UsageError(
            f"{str(path)!r} exists, and others may trust it; remove it or choose another name"
        )
    public, secret = (key.decode() for key in zmq.curve_keypair())
    shared = f'metadata\n    version = "{VERSION}"\ncurve\n    public-key = "{public}"\n'
    texts = (
        f"# Give this file to the other machines.\n{shared}",
        f'# Keep this file to yourself.\n{shared}    secret-key = "{secret}"\n',
    )
    for path, text, mode in zip(paths, texts, (0o644, 0o600), strict=True):
        with writing(repr(str(path))):
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            with os.fdopen(descriptor, "w") as file:
                file.write(text)
    return paths


def own_keys(path: str) -> tuple[bytes, bytes]:
    """The public key and the secret one."""
    secret = _read(Path(path).expanduser(), "secret-key", SECRET)
    try:
        return zmq.curve_public(secret), secret
    except (zmq.ZMQError, ValueError):
        raise UsageError(
            f"the key in {path!r} is damaged; make another with 'ccstream keys'"
        ) from None


def allowed_keys(places: str) -> list[bytes]:
    """From files and folders, with commas between them."""
    paths = [Path(place).expanduser() for place in places.split(",")]
    files = [x for path in paths for x in (path.glob(f"*{PUBLIC}") if path.is_dir() else [path])]
    if not files:
        raise UsageError(f"there is no {PUBLIC} file in {places!r}; copy the other machine's there")
    return [_read(file, "public-key", PUBLIC) for file in files]


def _read(path: Path, field: str, suffix: str) -> bytes:
    try:
        fields = dict(_LINE.findall(read_text(path, "key file")))
    except UsageError as error:
        raise UsageError(f"{str(path)!r}: {error}") from None
    if fields.get("version", str(VERSION)) != str(VERSION):
        raise UsageError(f"{str(path)!r} is version {fields['version']}; upgrade ccstream")
    if not _KEY.fullmatch(fields.get(field, "")):
        raise UsageError(f"{str(path)!r} has no {field}; give a {suffix} file from 'ccstream keys'")
    return fields[field].encode()

"""Text that people wrote, however their editor saved it."""

import codecs
from pathlib import Path

from ccstream.errors import GraphError

MAX_BYTES = 2**20


def read_text(path: Path, kind: str) -> str:
    """`kind` is what messages call such a file. They leave its name to the caller."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise GraphError(f"cannot read it: {error.strerror}; check the path") from None
    if len(data) > MAX_BYTES:
        raise GraphError(f"a {kind} has {MAX_BYTES >> 20} MiB at most; is this the right file?")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise GraphError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise GraphError("it is not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")

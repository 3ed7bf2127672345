"""Text that people wrote, however their editor saved it."""

import codecs
from pathlib import Path

from ccstream.core.errors import GraphError

MAX_BYTES = 2**20


def read_text(path: Path, kind: str, legacy: bool = False) -> str:
    """`kind` is what messages call such a file. They leave its name to the caller.

    With `legacy`, what is not UTF-8 is Windows-1252, for files in which only numbers matter.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise GraphError(f"cannot read it: {error.strerror}; check the path") from None
    if len(data) > MAX_BYTES:
        raise GraphError(f"a {kind} has {MAX_BYTES >> 20} MiB at most; is this the right file?")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = "utf-16" if wide else "utf-8-sig"
    if legacy and not wide and b"\0" in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if legacy and b"\0" not in data:
            return _with_plain_lines(data.decode("cp1252", "replace"))
        line = data.count(b"\n", 0, error.start) + 1
        raise GraphError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise GraphError("it is not UTF-8 text; save the file as UTF-8")
    return _with_plain_lines(text)


def _with_plain_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")

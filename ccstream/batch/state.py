"""What a batch keeps on disk, so that a rerun knows what is done. See docs/batch.md."""

import hashlib
import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import msgspec

from ccstream import __version__
from ccstream.core.errors import UsageError

VERSION = 1
FOLDER = ".ccstream-batch"
T = TypeVar("T")


class Record(msgspec.Struct, kw_only=True):
    """Of one output. It is written just before that takes its name."""

    version: int = VERSION
    source_root: str
    source: str
    output: str
    source_stamp: tuple[int, int]  # bytes, and nanoseconds of the last change
    settings: dict[str, Any]
    output_stamp: tuple[int, int]
    sha256: str
    replaces: str | None = None  # the SHA-256 of the output that was there before
    frames: int
    kelvin: float
    mired: float | None = None  # older records lack it
    warnings: list[str]


class Job(msgspec.Struct, kw_only=True):
    """One file's work. `source` and `output` are relative to the two absolute roots."""

    source_root: str
    output_root: str
    source: str
    output: str
    source_stamp: tuple[int, int]
    settings: dict[str, Any]  # the flags that bear on this file; for a profile, its SHA-256
    profile: str | None
    piece: float  # seconds

    @property
    def source_path(self) -> Path:
        return Path(self.source_root, self.source)

    @property
    def output_path(self) -> Path:
        return Path(self.output_root, self.output)

    @property
    def home(self) -> Path:
        """The folder with the record and the two small pictures."""
        return home_of(Path(self.output_root), self.output)

    @property
    def work(self) -> Path:
        """For what is unfinished. No other release or set of flags shares it."""
        inputs = (__version__, self.source, self.source_stamp, self.settings, self.piece)
        return self.home / f"work-{_short_digest(inputs)}"

    def record(self) -> Record | None:
        path = self.home / "record.json"
        version = (load(path, dict[str, Any]) or {}).get("version")
        if isinstance(version, int) and version > VERSION:
            raise UsageError(
                f"its batch state is version {version}, and this release reads {VERSION}; "
                "upgrade ccstream, or choose another output folder"
            )
        return load(path, Record)

    def finished(self) -> Record | None:
        """The record, if the output is what this job would make."""
        record, path = self.record(), self.output_path
        wanted = (self.source, self.source_stamp, self.settings)
        if not record or (record.source, record.source_stamp, record.settings) != wanted:
            return None
        intact = path.is_file() and (
            stamp_of(path) == record.output_stamp or digest_of(path) == record.sha256
        )
        return record if intact else None


def home_of(output_root: Path, output: str) -> Path:
    return output_root / FOLDER / _short_digest(output)


def source_of(output_root: Path, output: str) -> str | None:
    with suppress(OSError):
        record = load(home_of(output_root, output) / "record.json", Record)
        return record.source if record else None
    return None


def stamp_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def digest_of(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def _short_digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def to_json(value: object) -> bytes:
    """By the standard library, which unlike msgspec takes file names that are not UTF-8."""
    return json.dumps(msgspec.to_builtins(value)).encode()


def from_json(data: bytes, kind: type[T]) -> T:
    return msgspec.convert(json.loads(data), kind)


def load(path: Path, kind: type[T]) -> T | None:
    """None if it is missing or damaged, which only means that work is done again."""
    with suppress(FileNotFoundError, ValueError, RecursionError, msgspec.ValidationError):
        return from_json(path.read_bytes(), kind)
    return None


def save(path: Path, content: bytes) -> None:
    with whole_or_not_at_all(path) as file:
        file.write(content)


@contextmanager
def whole_or_not_at_all(path: Path) -> Iterator[BinaryIO]:
    """Two workers may write one path at once, when a cluster takes one of them for dead."""
    draft = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(output_root: Path) -> Iterator[None]:
    """The lock ends with the process, however that ends."""
    (output_root / FOLDER).mkdir(parents=True, exist_ok=True)
    with (output_root / FOLDER / "lock").open("w") as file:
        try:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UsageError(
                f"another batch is writing to {str(output_root)!r}; wait for it, or stop it"
            ) from None
        except (ImportError, OSError):
            pass  # Windows, or storage without locks; two batches then only repeat work
        yield

"""Write beside the destination and rename at the end, so that a failure destroys nothing."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from ccstream.core.errors import MediaError, UsageError
from ccstream.media import log

_REMEDIES = {
    errno.ENOSPC: "free some space, or write to another disk",
    errno.EDQUOT: "free some space, or write to another disk",
    errno.EFBIG: "write to a disk that allows larger files",
    errno.ENOENT: "create its folder first",
    errno.ENAMETOOLONG: "choose a shorter name",
    errno.EPIPE: "see why the program that reads it stopped",
    errno.ETIMEDOUT: "see why the program that reads it stalled",
}


@contextmanager
def writing(name: str) -> Iterator[None]:
    """Turn the system's errors into one line about the output called `name`."""
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "choose a place that you can write to")
        reason = os.strerror(error.errno) if error.errno else error
        raise MediaError(f"cannot write {name}: {reason}; {remedy}") from error


def is_stream(path: Path) -> bool:
    """Whether it is a device or a named pipe, which is written directly and never replaced."""
    return path.is_char_device() or path.is_fifo()


def check_replaceable(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise UsageError(f"{str(path)!r} is a folder; name a file inside it")
    if path.exists() and not overwrite:
        raise UsageError(f"{str(path)!r} exists; pass -y to replace it, or choose another name")
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "read-only")


class Staging:
    """A hidden folder beside the outputs, which holds them until they are whole."""

    def __init__(self, folder: Path, overwrite: bool) -> None:
        self._folder = folder / f".ccstream-{secrets.token_hex(4)}.part"
        self._folder.mkdir()
        self._overwrite = overwrite
        self._destinations: list[Path] = []

    def add(self, destination: Path) -> Path:
        """Where to write what will become `destination`."""
        self._folder.mkdir(exist_ok=True)  # a recording commits one picture after another
        self._destinations.append(destination)
        return self._folder / str(len(self._destinations) - 1)

    def commit(self, complete: bool = True) -> list[Path]:
        """Give the files their names. An incomplete result never replaces an existing file."""
        names = []
        for index, destination in enumerate(self._destinations):
            staged = self._folder / str(index)
            if destination.exists() and not (complete and self._overwrite):
                kept, destination = destination, _free_name(destination, complete)
                log.warning(f"{str(kept)!r} is left as it was; the result is {str(destination)!r}")
            elif staged.is_dir() and destination.exists():  # one folder cannot replace another
                destination.rename(self._folder / f"old{index}")
            elif destination.exists():
                with staged.open("rb+") as file:  # or a power cut could leave neither version
                    os.fsync(file.fileno())
                with suppress(OSError):  # some file systems have no modes
                    shutil.copymode(destination, staged)
            names.append(staged.replace(destination))
        self.close()
        return names

    def close(self) -> None:
        self._destinations.clear()
        shutil.rmtree(self._folder, ignore_errors=True)


def _free_name(path: Path, complete: bool) -> Path:
    word = "new" if complete else "partial"
    names = (path.with_name(f"{path.stem[:60]}.{word}{i or ''}{path.suffix}") for i in count())
    return next(name for name in names if not os.path.lexists(name))

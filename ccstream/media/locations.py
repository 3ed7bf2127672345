"""What the text that names a source or a sink means."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from ccstream.core.errors import UsageError, unknown
from ccstream.media.containers import CONTAINERS, PICTURE_FORMATS
from ccstream.media.urls import scheme_of
from ccstream.support.redaction import redact_url

PIPE, TEST, CAMERA, PREVIEW, VIRTUAL_CAMERA = "-", "test:", "camera:", "preview:", "virtualcam:"
_NUMBER = re.compile(r"%(0\d)?d(?![A-Za-z])")  # "100%done.png" is a plain name


@dataclass(frozen=True)
class Numbered:
    """A series of pictures, named as in shot%04d.png."""

    folder: Path
    before: str
    digits: int
    after: str

    def name(self, number: int) -> str:
        return f"{self.before}{number:0{self.digits}d}{self.after}"

    def existing(self) -> dict[int, Path]:
        """The series' files by number, in order. Numbers may start anywhere and have gaps."""
        pattern = re.compile(f"{re.escape(self.before)}([0-9]+){re.escape(self.after)}")
        try:
            matches = [pattern.fullmatch(path.name) for path in self.folder.iterdir()]
        except OSError:
            return {}
        numbers = sorted(int(m[1]) for m in matches if m and self.name(int(m[1])) == m[0])
        return {number: self.folder / self.name(number) for number in numbers}


def extension(location: str) -> str:
    return location.rpartition(".")[2].lower() if "." in Path(location).name else ""


def numbered(location: str) -> Numbered | None:
    path = Path(location)
    found = list(_NUMBER.finditer(path.name))
    if len(found) != 1 or extension(location) not in PICTURE_FORMATS or os.path.lexists(path):
        return None
    start, end = found[0].span()
    return Numbered(path.parent, path.name[:start], int(found[0][1] or 1), path.name[end:])


def is_named_pipe(path: Path) -> bool:
    try:
        return path.is_fifo()
    except OSError:  # such as a name too long, which opening it will report
        return False


def is_pipe(location: str) -> bool:
    return location == PIPE or is_named_pipe(Path(location))


def files_at(location: str, pipe: str) -> list[Path]:
    """The paths that a location covers; `pipe` stands for "-", which may be a redirected file."""
    if location == PIPE:
        return [Path(pipe)] if Path(pipe).is_file() or pipe == "/dev/stdout" else []
    series = numbered(location)
    return [Path(location), *(series.existing().values() if series else ())]


def check_location(location: str) -> None:
    if not location or "\0" in location:
        raise UsageError(f"{location!r} is not a file name; give a path, or - for a pipe")
    if scheme := scheme_of(location):  # the rest may hold a password
        raise UsageError(f"{scheme}:// addresses cannot be used here; give a file, or - for a pipe")


def is_camera(location: str) -> bool:
    device = re.fullmatch(r"/dev/(video\d+|v4l/.+)", location)
    return bool(device) or (location.startswith(CAMERA) and not os.path.lexists(location))


def device_of(sink: str, prefix: str) -> str | None:
    """What follows a prefix such as "preview:", unless the whole is the name of a video file."""
    a_file = extension(sink) in CONTAINERS or extension(sink) in PICTURE_FORMATS
    return sink.removeprefix(prefix) if sink.startswith(prefix) and not a_file else None


def output_format(location: str, chosen: str | None) -> str:
    """A key of CONTAINERS or PICTURE_FORMATS."""
    name = chosen or ("y4m" if location == PIPE else extension(location))
    if name not in CONTAINERS and name not in PICTURE_FORMATS:
        problem = unknown("file type", name, [*CONTAINERS, *PICTURE_FORMATS]) if name else None
        raise UsageError(
            f"cannot write {location!r}: {problem or 'it has no extension; add one such as .mp4'}"
        )
    return name


def shown(location: str, pipe: str) -> str:
    """A location as messages name it: quoted, and on one line whatever characters it has."""
    if scheme_of(location):
        return repr(redact_url(location))
    return pipe if location == PIPE else repr(location)


def plot_format(location: str, name: str) -> str:
    """The picture format of a plot. `name` is the location as messages show it."""
    kind = PICTURE_FORMATS.get(extension(location), "")
    if kind not in ("png", "jpeg", "webp"):
        raise UsageError(f"cannot draw a plot in {name}; name a .png, .jpg or .webp")
    return kind

"""Find the clips and pictures in a tree, and name their outputs."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ccstream.batch import state
from ccstream.core.errors import MediaError, UsageError
from ccstream.media.containers import CONTAINERS, PICTURE_FORMATS
from ccstream.media.locations import extension

MOST_FILES = 200_000
# Types that are read but not written, and what each becomes.
_CLIPS = ("wmv", "asf", "3gp", "mpeg", "m2v", "vob", "dv", "ogv", "h264", "hevc", "mjpeg", "qt")
_SUCCESSORS = {**dict.fromkeys(_CLIPS, "mp4"), **dict.fromkeys(("avif", "jp2", "tga"), "png")}


@dataclass
class Library:
    root: Path
    outputs: dict[str, str] = field(default_factory=dict)  # by source; both are relative paths
    others: list[str] = field(default_factory=list)  # files of other types
    unreadable: dict[str, str] = field(default_factory=dict)  # folders, and why


def scan(source: Path, out: Path, kind: str | None) -> Library:
    """Both paths are absolute. `kind` is a new file type for all clips, or for all pictures."""
    if not os.path.exists(source):  # noqa: PTH110 - unlike Path's, it takes any name
        raise MediaError(f"cannot find {str(source)!r}; check the path")
    library = Library(source if source.is_dir() else source.parent)
    if os.path.realpath(library.root) == os.path.realpath(out):
        raise UsageError("the results would replace their sources; choose another output folder")
    kinds: dict[str, str] = {}
    for name in _walk(library, out) if source.is_dir() else [source.name]:
        own = _SUCCESSORS.get(extension(name), extension(name))
        family = next((x for x in (CONTAINERS, PICTURE_FORMATS) if own in x), None)
        if family is None:
            library.others.append(name)
        else:
            kinds[name] = kind if kind and kind in family else own
        if len(kinds) + len(library.others) > MOST_FILES:
            raise UsageError(f"a batch takes {MOST_FILES:,} files; run one for each subfolder")
    if not kinds and not library.unreadable:
        raise UsageError(f"{str(source)!r} holds no clip or picture; name a folder that does")
    library.outputs = _output_names(kinds, out)
    return library


def _walk(library: Library, out: Path) -> Iterator[str]:
    def refused(error: OSError) -> None:
        name = os.path.relpath(error.filename, library.root)
        library.unreadable[name] = f"cannot read it: {error.strerror}; check its permissions"

    above = {str(library.root): {os.path.realpath(out)}}  # a link may lead in a circle
    for folder, folders, files in os.walk(library.root, onerror=refused, followlinks=True):
        chain, real = above.pop(folder), os.path.realpath(folder)
        results = state.FOLDER in folders and folder != str(library.root)
        if real in chain or results:
            folders.clear()
            continue
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        above |= {str(Path(folder, name)): chain | {real} for name in folders}
        for name in sorted(name for name in files if not name.startswith(".")):
            yield str(Path(folder, name).relative_to(library.root))


def _output_names(kinds: dict[str, str], out: Path) -> dict[str, str]:
    """Where a.mkv is taken, a.mov becomes a.mov.mkv. A name stays with the source that had it."""
    names = {name: name for name, kind in kinds.items() if kind == extension(name)}
    taken = {name.lower() for name in names}  # some file systems ignore case
    for name, kind in kinds.items():
        if name not in names:
            new = str(Path(name).with_suffix(f".{kind}"))
            owner = state.source_of(out, new)
            if new.lower() in taken or (owner != name and owner in kinds):
                new = f"{name}.{kind}"
            while new.lower() in taken:
                new += f".{kind}"
            names[name] = new
            taken.add(new.lower())
    return {name: names[name] for name in kinds}

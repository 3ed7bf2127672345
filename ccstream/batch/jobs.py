"""From a library and the user's flags to one job for each file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from ccstream.batch import state
from ccstream.batch.library import Library
from ccstream.core import params
from ccstream.core.errors import UsageError, unknown
from ccstream.light.controls import Controls
from ccstream.light.meter import Meter
from ccstream.media.containers import CONTAINERS, PICTURE_FORMATS
from ccstream.media.locations import extension
from ccstream.media.write.codecs import Quality, check_quality, find_encoder

_FOR_CLIPS = ("codec", "crf", "preset")


def meter_for(flags: dict[str, Any]) -> Meter:
    controls = {key: value for key, value in flags.items() if key in Controls.__struct_fields__}
    return Meter(params.build(Controls, controls))


def quality_of(flags: dict[str, Any]) -> Quality:
    return Quality(flags.get("codec"), flags.get("crf"), flags.get("preset"))


def check_flags(flags: dict[str, Any], kind: str | None) -> None:
    """A bad flag is refused once, and not for every file."""
    meter_for(flags)
    if kind is not None and kind not in (*CONTAINERS, *PICTURE_FORMATS):
        raise UsageError(unknown("file type", kind, [*CONTAINERS, *PICTURE_FORMATS]))
    if "codec" in flags:
        check_quality(find_encoder(flags["codec"]), quality_of(flags))


def jobs_for(library: Library, out: Path, flags: dict[str, Any], piece: float) -> list[state.Job]:
    profile = Path(flags["profile"]).absolute() if "profile" in flags else None
    flags = state.from_json(state.to_json(flags), dict[str, Any])  # as a record will hold them
    flags |= {"profile": state.digest_of(profile)} if profile else {}
    jobs = []
    for source, output in library.outputs.items():
        picture = PICTURE_FORMATS.get(extension(output))
        idle = (*_FOR_CLIPS * bool(picture), *["quality"] * (picture not in ("jpeg", "webp")))
        stamp = (0, 0)
        with suppress(OSError):  # it is reported with the other bad files
            stamp = state.stamp_of(library.root / source)
        job = state.Job(
            source_root=str(library.root),
            output_root=str(out),
            source=source,
            output=output,
            source_stamp=stamp,
            settings={key: value for key, value in flags.items() if key not in idle},
            profile=str(profile) if profile else None,
            piece=piece,
        )
        jobs.append(job)
    return jobs

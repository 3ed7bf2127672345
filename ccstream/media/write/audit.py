"""Read a finished output back, and name what it failed to keep.

What survives depends on the container, the codec and FFmpeg's version together; looking is
surer than a table.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import av

from ccstream.core.frame import ColourTags
from ccstream.core.layout import LAYOUTS
from ccstream.media.items import Origin, Programme, TagCodes, Track
from ccstream.media.origin import describe_origin
from ccstream.media.pyav.helpers import field_order_and_chroma_location, open_container
from ccstream.media.tags import read_tags
from ccstream.media.write.hdr import read_hdr
from ccstream.media.write.side_streams import lasting

_SIDE_DATA = {
    "DOVI_METADATA": "Dolby Vision metadata (the correction makes it false)",
    "DOVI_RPU_BUFFER": "Dolby Vision metadata (the correction makes it false)",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata (the correction makes it false)",
    "DYNAMIC_HDR_VIVID": "HDR Vivid metadata (the correction makes it false)",
    "AMBIENT_VIEWING_ENVIRONMENT": "the ambient viewing metadata",
    "ICC_PROFILE": "the ICC profile",
    "SPHERICAL": "the 360° projection",
    "STEREO3D": "the stereo 3D layout",
}
# Tags that only name the program that wrote the source.
_UNIMPORTANT = ("handler_name", "vendor_id", "service_name", "service_provider")


def losses(
    file: Any, origin: Origin, codes: TagCodes, carried: list[Track], chapters: list[Any]
) -> list[str]:
    """What `origin` had and `file`, a path or the start of a stream, has not."""
    try:
        with open_container(file, "r") as container:
            stream = next(s for s in container.streams.video if not s.disposition & 1 << 10)
            first = next(container.decode(stream))
            video = Track(stream.index, "video", "", stream=stream)
            order, location = field_order_and_chroma_location(container, stream.index)
            programme = Programme(
                "", "", video, origin.rate, field_order=order, chroma_location=location
            )
            result = describe_origin(programme, first)
            tags = [container.metadata, *(s.metadata for s in container.streams)]
            starts = [_starts(found) for found in (chapters, container.chapters())]
    except (av.FFmpegError, EOFError, StopIteration):
        return []  # as for a codec with no decoder here

    lost = [
        text
        for kind, text in _SIDE_DATA.items()
        if kind in origin.side_data.keys() - result.side_data.keys()
    ]
    layout, size = LAYOUTS[result.layout], (first.width, first.height)
    meant, read = read_tags(codes, layout, *size), read_tags(result.codes, layout, *size)
    hdr, hdr_read = read_hdr(origin.side_data), read_hdr(result.side_data)
    aspect, aspect_read = origin.pixel_aspect or 1, result.pixel_aspect or 1
    checks = {
        "the rotation": origin.display_matrix and not result.display_matrix,
        "the pixel aspect": abs(float(aspect_read) / float(aspect) - 1) > 0.005,
        "the field order": origin.field_order[0] in "tb"
        and origin.field_order[0] != result.field_order[0],
        "the colour tags": _in_effect(meant) != _in_effect(read),
        "the HDR mastering display": hdr.luminance and not hdr_read.luminance,
        "the HDR light levels": hdr.light_level and not hdr_read.light_level,
        "the chapters": len(starts[1]) < len(starts[0]),
        "the chapters' times": any(abs(a - b) > 0.05 for a, b in zip(*starts, strict=False)),
    }
    lost += [what for what, failed in checks.items() if failed]
    sources = (
        [origin.programme.metadata, origin.programme.video.metadata] if origin.programme else []
    )
    if names := _missing_tags([*sources, *(track.metadata for track in carried)], tags):
        lost.append(f"the tags {', '.join(map(repr, names))}")
    return list(dict.fromkeys(lost))


def _in_effect(tags: ColourTags) -> ColourTags:
    """Players show sRGB and BT.1886 video alike, so losing the one for the other is no news."""
    return replace(tags, transfer="bt1886") if tags.transfer == "srgb" else tags


def _starts(chapters: list[Any]) -> list[float]:
    return [chapter["start"] * float(chapter["time_base"]) for chapter in chapters]


def _missing_tags(before: list[Mapping[str, str]], after: list[Mapping[str, str]]) -> list[str]:
    # Containers rename tags and respell values, so either one surviving counts.
    kept = {text.lower() for tags in after for pair in tags.items() for text in pair}
    return sorted(
        {
            key
            for tags in before
            for key, value in lasting(tags).items()
            if key.lower() not in (*kept, *_UNIMPORTANT)
            and value.lower() not in (*kept, "", "und", "1970-01-01t00:00:00.000000z")
        }
    )

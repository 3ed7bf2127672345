"""What FFmpeg can say of cameras on Windows and macOS, much of it only in its log."""

from contextlib import suppress

import av

from ccstream.media.pyav.helpers import captured_log, open_container


def has_format(name: str) -> bool:
    return any(name in known.split(",") for known in av.formats_available)


def video_devices(device_format: str) -> list[tuple[str, str]]:
    """Each one's name for FFmpeg, and its name for people."""
    try:
        found = av.enumerate_input_devices(device_format)
    except (av.FFmpegError, ValueError):
        return []
    return [(d.name, d.description) for d in found if "video" in d.media_types]


def log_of_opening(device_format: str, target: str, options: dict[str, str]) -> str:
    with captured_log() as lines, suppress(av.FFmpegError):
        open_container(target, "r", format=device_format, options=options, timeout=5).close()
    return "".join(line[2] for line in lines)

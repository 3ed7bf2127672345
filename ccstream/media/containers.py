"""The file types that can be written, and what each holds."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Container:
    muxer: str
    video: str  # the default codec
    deep_video: str | None = None  # for more than 8 bits
    alpha_video: str | None = None
    # The codecs that are copied; others are converted to the first. Without `any_`, the muxer is
    # not asked, because some accept codecs that no player can then find.
    audio: tuple[str, ...] = ()
    any_audio: bool = False
    subtitles: tuple[str, ...] = ()
    any_subtitles: bool = False
    constant_rate: bool = False
    options: dict[str, str] = field(default_factory=dict)

    @property
    def is_quicktime(self) -> bool:
        return self.muxer in ("mp4", "mov")

    @property
    def is_matroska(self) -> bool:
        return self.muxer in ("matroska", "webm")


_MP4 = Container(
    "mp4",
    "h264",
    deep_video="hevc",
    audio=("aac", "mp3", "mp2", "ac3", "eac3", "alac", "flac", "opus", "dts"),
    subtitles=("mov_text", "dvd_subtitle"),
)
# Without this option, an audio encoder's lead-in shifts every timestamp in the file.
_KEEP_TIMES = {"avoid_negative_ts": "disabled", "default_mode": "passthrough"}
_TS = Container(
    "mpegts",
    "h264",
    deep_video="hevc",
    audio=("aac", "aac_latm", "mp3", "mp2", "ac3", "eac3", "opus", "dts", "truehd"),
    subtitles=("dvb_subtitle", "dvb_teletext"),
    options={"mpegts_copyts": "1"},
)
_M2TS = replace(_TS, audio=("ac3", "eac3", "dts"), options={"mpegts_m2ts_mode": "1", **_TS.options})

# By file extension, which is also what the `format` parameter takes.
CONTAINERS = {
    "mp4": _MP4,
    "m4v": _MP4,
    "mov": replace(_MP4, muxer="mov", alpha_video="prores", any_audio=True),
    "mkv": Container(
        "matroska",
        "h264",
        deep_video="hevc",
        alpha_video="ffv1",
        audio=("flac",),
        any_audio=True,
        subtitles=("subrip",),
        any_subtitles=True,
        options=_KEEP_TIMES,
    ),
    "webm": Container(
        "webm", "vp9", audio=("opus", "vorbis"), subtitles=("webvtt",), options=_KEEP_TIMES
    ),
    "avi": Container(
        "avi",
        "mpeg4",
        deep_video="ffv1",
        alpha_video="ffv1",
        audio=("pcm_s16le", "pcm_s24le", "pcm_u8", "mp3", "mp2", "ac3", "aac"),
        constant_rate=True,
    ),
    "ts": _TS,
    "m2ts": _M2TS,
    "mts": _M2TS,
    "mpg": Container("vob", "mpeg2video", audio=("mp2", "mp3", "ac3"), constant_rate=True),
    "mxf": Container("mxf", "mpeg2video", audio=("pcm_s24le", "pcm_s16le"), constant_rate=True),
    "flv": Container("flv", "h264", audio=("aac", "mp3")),
    "nut": Container("nut", "ffv1", audio=("flac",), any_audio=True),
    "y4m": Container("yuv4mpegpipe", "rawvideo", constant_rate=True, options={"strict": "-1"}),
    "gif": Container("gif", "gif"),
}

PICTURE_FORMATS = {
    "png": "png",
    "jpg": "jpeg",
    "jpeg": "jpeg",
    "tif": "tiff",
    "tiff": "tiff",
    "webp": "webp",
    "bmp": "bmp",
    "ppm": "ppm",
    "dpx": "dpx",
    "exr": "exr",
}

# x264's names, from least effort to most; other encoders' scales are mapped to them.
PRESETS = (
    *("ultrafast", "superfast", "veryfast", "faster", "fast"),
    *("medium", "slow", "slower", "veryslow", "placebo"),
)
DEFAULT_PRESET = "veryfast"  # slower ones look further ahead, and pass 600 MB at 1080p
